/* Stands in for the kernel's MIDI sequencer, with one keyboard, when it is preloaded.
 *
 * The pipe `keys` in the working folder carries the events. The file `listening` exists while the keyboard has a
 * subscriber, and while `busy` exists it takes none. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <sound/asound.h>

#include <sound/asequencer.h>

enum { KEYBOARD = 20, LISTENER = 128 };

static int open_file(const char *path, int flags, int mode) {
    if (strcmp(path, "/dev/snd/seq") != 0) return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
    /* A writer that stays keeps the pipe from ending. What a client writes must fail, or it would read that back. */
    open_file("keys", O_RDWR, 0);
    return open_file("keys", O_RDONLY | O_NONBLOCK, 0);
}

int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    return open_file(path, flags, mode);
}

int open64(const char *, int, ...) __attribute__((alias("open")));
int __open_2(const char *path, int flags) { return open_file(path, flags, 0); }
int __open64_2(const char *path, int flags) { return open_file(path, flags, 0); }

static int fail(int reason) {
    errno = reason;
    return -1;
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *data = va_arg(rest, void *);
    va_end(rest);
    if (_IOC_TYPE(request) != 'S') return syscall(SYS_ioctl, file, request, data);

    struct snd_seq_client_info *client = data;
    struct snd_seq_port_info *port = data;
    switch ((unsigned)request) {
    case SNDRV_SEQ_IOCTL_PVERSION:
        *(int *)data = SNDRV_SEQ_VERSION;
        return 0;
    case SNDRV_SEQ_IOCTL_CLIENT_ID:
        *(int *)data = LISTENER;
        return 0;
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_CLIENT:
        if (client->client >= KEYBOARD) return fail(ENOENT);
        client->client = KEYBOARD;
        /* fall through */
    case SNDRV_SEQ_IOCTL_GET_CLIENT_INFO:
        strcpy(client->name, "Test");
        return 0;
    case SNDRV_SEQ_IOCTL_QUERY_NEXT_PORT:
        if (++port->addr.port > 0) return fail(ENOENT);
        /* fall through */
    case SNDRV_SEQ_IOCTL_GET_PORT_INFO:
        strcpy(port->name, "Keys");
        port->capability = SNDRV_SEQ_PORT_CAP_READ | SNDRV_SEQ_PORT_CAP_SUBS_READ;
        port->type = SNDRV_SEQ_PORT_TYPE_MIDI_GENERIC;
        return 0;
    case SNDRV_SEQ_IOCTL_SUBSCRIBE_PORT:
        return access("busy", F_OK) == 0 ? fail(EBUSY) : close(open_file("listening", O_CREAT, 0600));
    case SNDRV_SEQ_IOCTL_UNSUBSCRIBE_PORT:
        return unlink("listening");
    default:
        return 0;
    }
}
