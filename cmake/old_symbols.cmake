# Programs that were built against version 1.0 call these functions, from the inline code of
# service.hpp, by the names that they had then.

set(old_names _ZN6tactus6detail3payERNS0_4DebtESt10shared_ptrIKvE)
foreach(constructor C1 C2)
  string(CONCAT name _ZN6tactus6detail11ServiceBase${constructor}ERNS_4NodeERKNSt7__cxx1112basic_
         stringIcSt11char_traitsIcESaIcEEERKNS0_11ServiceTypeESt8functionIFvSt10shared_ptrIvESG_
         INS0_4DebtEEEERKSG_INS_13CallbackGroupEE)
  list(APPEND old_names ${name})
endforeach()
foreach(old IN LISTS old_names)
  string(REPLACE 3pay 10send_reply new ${old})
  string(REPLACE 4Debt 12PendingReply new ${new})
  target_link_options(tactus PRIVATE LINKER:--defsym=${old}=${new})
endforeach()
