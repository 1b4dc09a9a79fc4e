#include "tests/runtime/prebuilt/libraries/libraries.h"

void postman_deliver(void* item) { mailbox_put(item); }
