# The values of error_code in replies. The reply's message gives the cause.

uint16 NONE=0
# An input has not come yet, or the current ones have no plan.
uint16 NOT_READY=1
# Something in the request cannot be used.
uint16 INVALID_REQUEST=2
# Another request is running. Ask again later.
uint16 BUSY=3
# The inputs changed during the run, and the plan is no gain on the new ones. It is for the old
# ones, and was not published.
uint16 STALE=4
# A fault in the planner.
uint16 INTERNAL=5
