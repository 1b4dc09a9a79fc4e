# Each program links the distribution's build of one library.
heddle_program_test(glib glib.c FLAGS ${HEDDLE_GLIB_FLAGS} LINK_FLAGS -Wl,--as-needed -lglib-2.0)
heddle_program_test(glib_bound_early glib.c OBJECT_OF glib LINK_FLAGS -Wl,-z,now,-z,relro -lglib-2.0
                    CASES "mutex")
heddle_program_test(abseil abseil.cc
                    LINK_FLAGS -labsl_synchronization -labsl_time -labsl_spinlock_wait -labsl_base
                               -labsl_raw_logging_internal)
heddle_program_test(boost_context boost_context.cc LINK_FLAGS -lboost_fiber -lboost_context)
heddle_program_test(io_uring io_uring.c LINK_FLAGS -luring)
