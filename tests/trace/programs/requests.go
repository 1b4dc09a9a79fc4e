// Writes a trace with Go's own tracer to the file that its argument names.
package main

import (
	"context"
	"os"
	"runtime"
	"runtime/trace"
	"time"
)

func answerSlowly(answers chan<- int) {
	time.Sleep(30 * time.Millisecond)
	answers <- 1
}

func waitForAnswer() {
	answers := make(chan int)
	go answerSlowly(answers)
	<-answers
}

func echo(in <-chan int, out chan<- int) {
	for value := range in {
		out <- value
	}
}

func main() {
	file, err := os.Create(os.Args[1])
	if err != nil || trace.Start(file) != nil {
		os.Exit(1)
	}
	defer trace.Stop()
	in, out := make(chan int), make(chan int)
	go echo(in, out)
	for round := 0; round < 100; round++ {
		_, task := trace.NewTask(context.Background(), "quick")
		in <- round
		<-out
		task.End()
	}
	runtime.GC()
	ctx, task := trace.NewTask(context.Background(), "slow")
	trace.Log(ctx, "key", "/a")
	trace.WithRegion(ctx, "lookup", waitForAnswer)
	task.End()
}
