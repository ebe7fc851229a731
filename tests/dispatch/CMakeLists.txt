tactus_test(dispatch SOURCES virtual_time_test.cpp)

function(check_model name)
  add_test(NAME dispatch.WakeProtocol.${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-model.sh
                   ${CMAKE_CURRENT_SOURCE_DIR}/wake_protocol.pml ${ARGN})
  set_tests_properties(dispatch.WakeProtocol.${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

# A sanitizer has nothing to add to the model.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  check_model(HoldsForOneWorker NONE -DWORKERS=1)
  check_model(HoldsForTwoWorkers NONE)
  foreach(fault LATE_TICKET NO_TIMER_COVER SLOT_FORGOTTEN CANCEL_WAKES_ONE DEFER_ANYTHING)
    check_model(Finds_${fault} ${fault})
  endforeach()
endif()
