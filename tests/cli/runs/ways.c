// Does what each of its arguments says, in turn.
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int first;
int second;

static void* bump(void* counter) {
  ++*(volatile int*)counter;
  return NULL;
}

static void race_on(int* counter) {
  pthread_t other;
  pthread_create(&other, NULL, bump, counter);
  bump(counter);
  pthread_join(other, NULL);
}

static void invert_locks(void) {
  static pthread_mutex_t locks[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
  for (int outer = 0; outer < 2; outer++) {
    pthread_mutex_lock(&locks[outer]);
    pthread_mutex_lock(&locks[1 - outer]);
    pthread_mutex_unlock(&locks[0]);
    pthread_mutex_unlock(&locks[1]);
  }
}

static void* wait_for_ever(void* unused) {
  while (pause() != 0) {
  }
  return unused;
}

static void hang(void) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, NULL);
  pthread_t other;
  pthread_create(&other, NULL, wait_for_ever, NULL);
  puts("ready");
  fflush(stdout);
  pthread_join(other, NULL);
}

// Goes on only when the parent has ended.
static void become_daemon(void) {
  int ends[2];
  if (pipe(ends) != 0 || fork() != 0) _exit(0);
  close(ends[1]);
  char byte = 0;
  if (read(ends[0], &byte, 1) != 0 || setsid() < 0 || chdir("/") != 0) abort();
  closefrom(0);
}

static void shut_in(void) {
  const struct rlimit none = {0, 0};
  if (chroot(".") != 0 || setuid(65534) != 0) perror("only root can do this part");
  setrlimit(RLIMIT_NOFILE, &none);
}

static void perform(const char* step) {
  if (strcmp(step, "first") == 0) race_on(&first);
  if (strcmp(step, "second") == 0) race_on(&second);
  if (strcmp(step, "invert") == 0) invert_locks();
  if (strcmp(step, "kill") == 0) raise(SIGKILL);
  if (strcmp(step, "fail") == 0) exit(3);
  if (strcmp(step, "hang") == 0) hang();
  if (strcmp(step, "daemon") == 0) become_daemon();
  if (strcmp(step, "shut-in") == 0) shut_in();
  if (strcmp(step, "fork") == 0 && fork() != 0) wait(NULL);
  if (strcmp(step, "seed") == 0) puts(getenv("HEDDLE_SHUFFLE"));
}

int main(int count, char** words) {
  for (int index = 1; index < count; index++) perform(words[index]);
}
