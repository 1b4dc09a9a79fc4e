// The twin of heddle.cc.
package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

const (
	operations = 1_000_000
	spawnBatch = 1000
	bufferSize = 128
	contenders = 8
	sleepers   = 1000
)

func spawn() {
	var group sync.WaitGroup
	for batch := 0; batch < operations/spawnBatch; batch++ {
		group.Add(spawnBatch)
		for index := 0; index < spawnBatch; index++ {
			go func() { group.Done() }()
		}
		group.Wait()
	}
}

func pingPong() {
	ping, pong := make(chan int), make(chan int)
	go func() {
		for ball := range ping {
			pong <- ball
		}
	}()
	for index := 0; index < operations; index++ {
		ping <- index
		<-pong
	}
	close(ping)
}

func produce(count int) <-chan int {
	channel := make(chan int, bufferSize)
	go func() {
		for index := 0; index < count; index++ {
			channel <- index
		}
	}()
	return channel
}

func buffered() {
	channel := produce(operations)
	for index := 0; index < operations; index++ {
		<-channel
	}
}

func selectOfFour() {
	const each = operations / 4
	a, b, c, d := produce(each), produce(each), produce(each), produce(each)
	for index := 0; index < operations; index++ {
		select {
		case <-a:
		case <-b:
		case <-c:
		case <-d:
		}
	}
}

func shareOut(goroutines int, repeat func(rounds int)) {
	var group sync.WaitGroup
	group.Add(goroutines)
	for index := 0; index < goroutines; index++ {
		go func() {
			repeat(operations / goroutines)
			group.Done()
		}()
	}
	group.Wait()
}

func contendedMutex() {
	var mutex sync.Mutex
	total := 0
	shareOut(contenders, func(rounds int) {
		for ; rounds > 0; rounds-- {
			mutex.Lock()
			total++
			mutex.Unlock()
		}
	})
}

func sleeps() {
	shareOut(sleepers, func(rounds int) {
		for ; rounds > 0; rounds-- {
			time.Sleep(10 * time.Microsecond)
		}
	})
}

func timerStartAndStop() {
	for index := 0; index < operations; index++ {
		time.NewTimer(time.Second).Stop()
	}
}

func timed(body func()) func() {
	return func() {
		start := time.Now()
		body()
		fmt.Printf("%.1f\n", float64(time.Since(start).Nanoseconds())/operations)
	}
}

func exitWhenInputEnds() {
	io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

func park(count int) {
	var started sync.WaitGroup
	never := make(chan struct{})
	started.Add(count)
	for index := 0; index < count; index++ {
		go func() {
			started.Done()
			<-never
		}()
	}
	started.Wait()
	fmt.Println("parked")
	exitWhenInputEnds()
}

func echo() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	go exitWhenInputEnds()
	for {
		connection, err := listener.Accept()
		if err != nil {
			panic(err)
		}
		go func() {
			defer connection.Close()
			buffer := make([]byte, 1024)
			for {
				size, err := connection.Read(buffer)
				if err != nil {
					return
				}
				connection.Write(buffer[:size])
			}
		}()
	}
}

func main() {
	benchmarks := map[string]func(){
		"spawn":        timed(spawn),
		"ping-pong":    timed(pingPong),
		"buffered":     timed(buffered),
		"select":       timed(selectOfFour),
		"mutex":        timed(contendedMutex),
		"sleep":        timed(sleeps),
		"timer":        timed(timerStartAndStop),
		"park-1000000": func() { park(1_000_000) },
		"park-100000":  func() { park(100_000) },
		"echo":         echo,
	}
	if len(os.Args) != 2 || benchmarks[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "usage:", os.Args[0], "BENCHMARK")
		os.Exit(2)
	}
	benchmarks[os.Args[1]]()
}
