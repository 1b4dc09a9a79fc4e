// Races between goroutines, and writes its heap profile to standard output.
#include <heddle/pprof.h>

#include <iostream>

int add_twice();

int main() {
  add_twice();
  heddle::pprof::write_profile(heddle::pprof::Profile::heap, std::cout,
                               heddle::pprof::Format::text);
}
