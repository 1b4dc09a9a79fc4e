CFLAGS = -O2 -Wall -Werror -fPIC -MMD

main: main.o libcounter.so
	$(CC) $(CFLAGS) main.o -L. -lcounter -Wl,-rpath,'$$ORIGIN' -pthread -o $@

libcounter.so: counter.o
	$(CC) $(CFLAGS) -shared -Wl,-z,defs $^ -o $@
