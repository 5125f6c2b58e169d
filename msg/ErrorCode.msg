# The values of error_code in replies. The reply's message gives the cause.

uint16 NONE=0
# An input has not arrived yet, or the current inputs have no plan.
uint16 NOT_READY=1
# Something in the request cannot be used.
uint16 INVALID_REQUEST=2
# Another request is running. Ask again later.
uint16 BUSY=3
# The inputs changed during the run, and the result is not valid or not better on the new ones.
# The returned plan is for the old inputs, and was not published.
uint16 STALE=4
# The planner hit an unexpected error. Its log has the traceback.
uint16 INTERNAL=5
