#include "cli/driver/driver.h"

int main(int argc, char** argv) {
  return heddle::cli::run_driver(heddle::cli::Language::cxx, argc, argv);
}
