heddle_unit_test(report_test SOURCES report_test.cc LIBRARIES heddle_base heddle_report)

heddle_race_binary(report_plugin.so plugin.c FLAGS -fPIC LINK_FLAGS -shared)
heddle_program_test(report_content content_cases.cc DEPENDS report_plugin.so)
heddle_program_test(report_brief brief_cases.cc)
heddle_program_test(report_options option_cases.c)
