void plugin_write(int* target) { *target = 1; }
