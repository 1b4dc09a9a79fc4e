heddle_embedded_library(heddle_report
  reporter.cc
)
