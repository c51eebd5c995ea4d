/* Just enough of a Binder library for a small program. It speaks the kernel's ABI, as libbinder
 * does, and knows nothing of binderpy. The program defines `on_transact`, which serves its calls. */
#include <errno.h>
#include <fcntl.h>
#include <linux/android/binder.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { DEAD_OBJECT = -32, UNKNOWN_TRANSACTION = -74, FAILED_TRANSACTION = INT32_MIN + 2 };
enum { CHECK_SERVICE = 2, ADD_SERVICE = 3 }; /* IServiceManager's codes in Android 14. */
enum { STABILITY_SYSTEM = 12 };

typedef struct binder_transaction_data transaction;

/* Returns 0 with the reply written, or else a status. */
struct parcel;
static int32_t on_transact(const transaction *call, struct parcel *reply);

/* Writing a Parcel */

struct parcel {
    size_t size, objects;
    binder_size_t offsets[8];
    char data[1024];
};

static inline void put(struct parcel *p, const void *bytes, size_t size) {
    if (p->size + size + 3 > sizeof p->data) abort();
    memset(p->data + p->size, 0, size + 3);
    memcpy(p->data + p->size, bytes, size);
    p->size += (size + 3) & ~3;
}

static inline void put_int(struct parcel *p, int32_t value) { put(p, &value, 4); }

static inline void put_string(struct parcel *p, const char *ascii) {
    uint16_t units[256] = {0};
    size_t length = strnlen(ascii, 255);
    for (size_t i = 0; i < length; i++) units[i] = ascii[i];
    put_int(p, length);
    put(p, units, 2 * length + 2);
}

static inline void put_token(struct parcel *p, const char *descriptor) {
    put_int(p, 0);  /* The StrictMode policy. */
    put_int(p, -1); /* The work source. */
    put_int(p, B_PACK_CHARS('S', 'Y', 'S', 'T'));
    put_string(p, descriptor);
}

static inline void put_object(struct parcel *p, uint32_t type, binder_uintptr_t value) {
    struct flat_binder_object object = {{type}, FLAT_BINDER_FLAG_ACCEPTS_FDS, {value}, 0};
    p->offsets[p->objects++] = p->size;
    put(p, &object, sizeof object);
    if (type != BINDER_TYPE_FD) put_int(p, STABILITY_SYSTEM);
}

/* Reading one */

static inline const int32_t *words_of(const transaction *t) {
    return (const int32_t *)(uintptr_t)t->data.ptr.buffer;
}

static inline const int32_t *arguments_of(const transaction *call) {
    const int32_t *words = words_of(call);
    return words + 4 + (words[3] + 2) / 2; /* They follow the token. */
}

/* The handle or the descriptor that is the Parcel's first object. */
static inline uint32_t first_object(const transaction *t) {
    binder_size_t offset = *(const binder_size_t *)(uintptr_t)t->data.ptr.offsets;
    return words_of(t)[offset / 4 + 2];
}

/* Talking to the driver */

static int binder_fd;
static __thread char commands[1024], returns[256];
static __thread size_t commands_size, returns_size, returns_taken;

static inline void binder_open(const char *path) {
    binder_fd = open(path, O_RDWR | O_CLOEXEC);
    if (binder_fd < 0 || mmap(NULL, 1 << 19, PROT_READ, MAP_PRIVATE, binder_fd, 0) == MAP_FAILED) {
        perror(path);
        exit(1);
    }
}

/* A command waits here until the thread next talks to the driver. Its number has its size. */
static inline void command(uint32_t number, const void *argument) {
    memcpy(commands + commands_size, &number, 4);
    if (argument) memcpy(commands + commands_size + 4, argument, _IOC_SIZE(number));
    commands_size += 4 + _IOC_SIZE(number);
}

static inline void talk(size_t read_size) {
    struct binder_write_read both = {
        commands_size, 0, (uintptr_t)commands, read_size, 0, (uintptr_t)returns,
    };
    while (ioctl(binder_fd, BINDER_WRITE_READ, &both) < 0) {
        if (errno == EINTR) continue;
        perror("BINDER_WRITE_READ");
        exit(1);
    }
    commands_size = 0;
    if (read_size) returns_size = both.read_consumed, returns_taken = 0;
}

static inline void send_parcel(uint32_t how, transaction header, const struct parcel *p) {
    header.data_size = p->size;
    header.offsets_size = p->objects * sizeof *p->offsets;
    header.data.ptr.buffer = (uintptr_t)p->data;
    header.data.ptr.offsets = (uintptr_t)p->offsets;
    command(how, &header);
}

static inline uint32_t next_return(transaction *argument);

static inline void serve(const transaction *call) {
    struct parcel reply = {0};
    int32_t status = on_transact(call, &reply);
    command(BC_FREE_BUFFER, &call->data.ptr.buffer);
    if (call->flags & TF_ONE_WAY) return;
    if (status) reply = (struct parcel){0}, put_int(&reply, status);
    send_parcel(BC_REPLY, (transaction){.flags = status ? TF_STATUS_CODE : 0}, &reply);
    for (transaction unused; next_return(&unused) != BR_TRANSACTION_COMPLETE;) {}
}

/* Wait for the driver's next return, and deal with it if it is a call or a reference. */
static inline uint32_t next_return(transaction *argument) {
    uint32_t number;
    while (returns_taken == returns_size) talk(sizeof returns);
    memcpy(&number, returns + returns_taken, 4);
    memcpy(argument, returns + returns_taken + 4, _IOC_SIZE(number));
    returns_taken += 4 + _IOC_SIZE(number);
    if (number == BR_INCREFS) command(BC_INCREFS_DONE, argument);
    if (number == BR_ACQUIRE) command(BC_ACQUIRE_DONE, argument);
    if (number == BR_TRANSACTION) serve(argument);
    return number;
}

/* Returns 0 or a status. With no `reply` the call is oneway; otherwise the caller frees it. */
static inline int32_t transact(uint32_t handle, uint32_t code, const struct parcel *request,
                               transaction *reply) {
    uint32_t flags = reply ? TF_ACCEPT_FDS : TF_ONE_WAY;
    send_parcel(BC_TRANSACTION, (transaction){{handle}, .code = code, .flags = flags}, request);
    for (transaction got;;) {
        uint32_t number = next_return(&got);
        if (number == BR_DEAD_REPLY) return DEAD_OBJECT;
        if (number == BR_FAILED_REPLY) return FAILED_TRANSACTION;
        if (number == BR_TRANSACTION_COMPLETE && !reply) return 0;
        if (number == BR_REPLY) return *reply = got, got.flags & TF_STATUS_CODE ? *words_of(&got) : 0;
    }
}

static inline void free_reply(const transaction *reply) {
    command(BC_FREE_BUFFER, &reply->data.ptr.buffer);
}

static inline void join_thread_pool(void) {
    command(BC_ENTER_LOOPER, NULL);
    for (transaction unused;;) next_return(&unused);
}

/* servicemanager, which is handle 0 */

static inline void add_service(const char *name, binder_uintptr_t object) {
    struct parcel request = {0};
    transaction reply;
    put_token(&request, "android.os.IServiceManager");
    put_string(&request, name);
    put_object(&request, BINDER_TYPE_BINDER, object);
    put_int(&request, 0); /* allowIsolated */
    put_int(&request, 8); /* DUMP_FLAG_PRIORITY_DEFAULT */
    if (transact(0, ADD_SERVICE, &request, &reply) || *words_of(&reply)) {
        fprintf(stderr, "cannot add the service %s\n", name);
        exit(1);
    }
    free_reply(&reply);
}

static inline uint32_t get_service(const char *name) {
    struct parcel request = {0};
    transaction reply;
    put_token(&request, "android.os.IServiceManager");
    put_string(&request, name);
    if (transact(0, CHECK_SERVICE, &request, &reply) || !reply.offsets_size) {
        fprintf(stderr, "there is no service %s\n", name);
        exit(1);
    }
    uint32_t handle = first_object(&reply);
    command(BC_ACQUIRE, &handle); /* Freeing the reply gives up the reference that it holds. */
    free_reply(&reply);
    return handle;
}
