// A prebuilt library with a parallel loop, for gomp_callbacks.c.
void for_each_in_parallel(int count, void (*visit)(int)) {
#pragma omp parallel for num_threads(2) schedule(static, 1)
  for (int index = 0; index < count; index++) visit(index);
}
