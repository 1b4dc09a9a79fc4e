// The twin of events.cc.
package main

import (
	"context"
	"fmt"
	"os"
	"runtime/trace"
	"strconv"
	"sync"
	"syscall"
)

func pingPong(rounds int) {
	there, back := make(chan int), make(chan int)
	go func() {
		for value := range there {
			back <- value
		}
	}()
	for round := 0; round < rounds; round++ {
		there <- round
		<-back
	}
	close(there)
}

func spawn(rounds int) {
	var group sync.WaitGroup
	for round := 0; round < rounds; round++ {
		group.Add(1)
		go group.Done()
		if round%100 == 99 {
			group.Wait()
		}
	}
	group.Wait()
}

func annotate(rounds int) {
	for round := 0; round < rounds; round++ {
		ctx, task := trace.NewTask(context.Background(), "task")
		region := trace.StartRegion(ctx, "region")
		trace.Log(ctx, "category", "message")
		region.End()
		task.End()
	}
}

//go:noinline
func callAtDepth(depth int, work func(int), rounds int) {
	if depth == 0 {
		work(rounds)
	} else {
		callAtDepth(depth-1, work, rounds)
	}
}

func cpuTime() int64 {
	var usage syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return usage.Utime.Nano() + usage.Stime.Nano()
}

func main() {
	work := map[string]func(int){"ping-pong": pingPong, "spawn": spawn, "annotate": annotate}[os.Args[1]]
	rounds, _ := strconv.Atoi(os.Args[2])
	if len(os.Args) > 3 {
		file, err := os.Create(os.Args[3])
		if err != nil || trace.Start(file) != nil {
			os.Exit(1)
		}
		defer trace.Stop()
	}
	before := cpuTime()
	done := make(chan struct{})
	go func() {
		callAtDepth(10, work, rounds)
		close(done)
	}()
	<-done
	fmt.Println(cpuTime() - before)
}
