tactus_test(sched SOURCES core_test.cpp core_model_test.cpp fairness_test.cpp parts_test.cpp)

function(check_model name)
  add_test(NAME sched.WakeProtocol.${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-model.sh
                   ${PROJECT_SOURCE_DIR}/src/sched/wake_protocol.pml ${ARGN})
  set_tests_properties(sched.WakeProtocol.${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

# A sanitizer has nothing to add to the model.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  check_model(HoldsForOneWorker NONE -DWORKERS=1)
  check_model(HoldsForTwoWorkers NONE)
  foreach(fault LATE_TICKET NO_TIMER_COVER SLOT_FORGOTTEN CANCEL_WAKES_ONE DEFER_ANYTHING)
    check_model(Finds_${fault} ${fault})
  endforeach()
endif()
