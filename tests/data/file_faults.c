/* Preloaded into a program, this makes calls of the file system fail as on a full disk or a network drive.
 *
 * FILE_FAULT holds "CALL NTH EFFECT". NTH counts from 1, and 0 stands for every call. A positive EFFECT is an errno,
 * a negative one is a signal to send, and 0 prints the call's name on standard error.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int fails(const char *call) {
    static atomic_int count;
    char name[16];
    int nth, effect;
    const char *rule = getenv("FILE_FAULT");
    if (!rule || sscanf(rule, "%15s %d %d", name, &nth, &effect) != 3 || strcmp(name, call) != 0) return 0;
    if (++count != nth && nth != 0) return 0;
    if (effect == 0) fprintf(stderr, "%s\n", call);
    if (effect < 0) {
        kill(getpid(), -effect);
        /* The program's handler runs on another thread, and must end the process. */
        for (int seconds = 0; seconds < 60; seconds++) sleep(1);
    }
    errno = effect;
    return effect > 0;
}

int fsync(int descriptor) {
    int (*real)(int) = dlsym(RTLD_NEXT, "fsync");
    return fails("fsync") ? -1 : real(descriptor);
}

int rename(const char *from, const char *to) {
    int (*real)(const char *, const char *) = dlsym(RTLD_NEXT, "rename");
    return fails("rename") ? -1 : real(from, to);
}

DIR *opendir(const char *path) {
    DIR *(*real)(const char *) = dlsym(RTLD_NEXT, "opendir");
    return fails("opendir") ? NULL : real(path);
}
