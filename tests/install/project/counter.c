static int count;

int counter_add(void) { return ++count; }
