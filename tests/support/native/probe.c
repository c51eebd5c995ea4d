/* A native program for the tests. Its first argument chooses what it does, and a failed CHECK
 * ends it with the status 1. Its services answer the codes of `on_transact`. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/time.h>

#include "tiny_binder.h"

#define CHECK(what) \
    if (!(what)) fprintf(stderr, "line %d: not %s (errno %d)\n", __LINE__, #what, errno), exit(1)

enum { COUNT = 1, WHO, CALL_BACK, WRITE_TO, NEW_FILE, STATUS, CRASH, NEW_OBJECT };

static int32_t count;

static struct parcel request_with(int32_t argument) {
    struct parcel request = {0};
    put_token(&request, "test.INativeProbe");
    put_int(&request, argument);
    return request;
}

/* Returns the first word of the reply, or the status. */
static int32_t ask(uint32_t handle, uint32_t code, const struct parcel *request) {
    transaction reply;
    int32_t status = transact(handle, code, request, &reply);
    if (status == DEAD_OBJECT || status == FAILED_TRANSACTION) return status;
    int32_t word = reply.data_size ? *words_of(&reply) : 0;
    free_reply(&reply);
    return word;
}

/* Asks `handle` to call our object back, which does the same until the depth is 0. */
static int32_t call_back(uint32_t handle, int32_t depth) {
    struct parcel request = request_with(depth);
    put_object(&request, BINDER_TYPE_BINDER, (uintptr_t)&count);
    return ask(handle, CALL_BACK, &request);
}

static int32_t on_transact(const transaction *call, struct parcel *reply) {
    static int ends[2];
    switch (call->code) {
    case COUNT: put_int(reply, ++count); break;
    case WHO:
        put_int(reply, call->sender_pid), put_int(reply, call->sender_euid);
        put_int(reply, getpid()), put_int(reply, getuid()), put_int(reply, words_of(call)[2]);
        break;
    case CALL_BACK:
        if (*arguments_of(call) == 0) put_int(reply, 0);
        else put_int(reply, 1 + call_back(first_object(call), *arguments_of(call) - 1));
        break;
    case WRITE_TO: CHECK(write(first_object(call), "from C", 6) == 6 && !close(first_object(call))); break;
    case NEW_FILE:
        CHECK(!pipe(ends) && write(ends[1], "a pipe", 6) == 6 && !close(ends[1]));
        put_object(reply, BINDER_TYPE_FD, ends[0]);
        break;
    case STATUS: return *arguments_of(call);
    case CRASH: raise(SIGSEGV); break;
    case NEW_OBJECT: put_object(reply, BINDER_TYPE_BINDER, 0x7777); break;
    case B_PACK_CHARS('_', 'D', 'M', 'P'): close(first_object(call)); break;
    default: return UNKNOWN_TRANSACTION;
    }
    return 0;
}

static void serve_with_epoll(const char *name) {
    struct epoll_event event = {EPOLLIN};
    int set = epoll_create1(0);
    CHECK(!epoll_ctl(set, EPOLL_CTL_ADD, binder_fd, &event));
    add_service(name, (uintptr_t)&count);
    command(BC_ENTER_LOOPER, NULL);
    for (transaction got;;) {
        if (returns_taken == returns_size) talk(0), epoll_wait(set, &event, 1, -1);
        uint32_t number = next_return(&got);
        if (number == BR_RELEASE) fprintf(stderr, "released %llx\n", got.target.ptr);
    }
}

static void await_death(uint32_t handle) {
    transaction got;
    command(BC_REQUEST_DEATH_NOTIFICATION, &(struct binder_handle_cookie){handle, 42});
    command(BC_ENTER_LOOPER, NULL);
    talk(0);
    fprintf(stderr, "linked\n");
    while (next_return(&got) != BR_DEAD_BINDER) {}
    command(BC_DEAD_BINDER_DONE, &got);
    struct parcel request = request_with(0);
    fprintf(stderr, "died %llu %d\n", got.target.ptr, ask(handle, COUNT, &request));
}

static volatile sig_atomic_t signals;
static void on_signal(int signum) { signals += signum == SIGALRM; }

/* Each call counts once, and each reply arrives, however many signals interrupt them. */
static void count_among_signals(uint32_t handle, int calls) {
    struct parcel request = request_with(0);
    int32_t before = ask(handle, COUNT, &request);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 700}, {0, 700}}, NULL);
    for (int i = 1; i <= calls; i++) CHECK(ask(handle, COUNT, &request) == before + i);
    CHECK(signals > 0);
}

static int error_of(void *commands_at, size_t size, void *returns_at, size_t room) {
    struct binder_write_read both = {size, 0, (uintptr_t)commands_at, room, 0, (uintptr_t)returns_at};
    return ioctl(binder_fd, BINDER_WRITE_READ, &both) ? errno : 0;
}

static void misbehave(uint32_t handle) {
    void *wild = (void *)8;
    transaction reply, got;
    struct parcel request = request_with(0);
    talk(0);
    CHECK(ioctl(binder_fd, BINDER_WRITE_READ, wild) && errno == EFAULT);
    CHECK(ioctl(binder_fd, _IOW('b', 99, int), &got) && errno == EINVAL);
    CHECK(ioctl(binder_fd, BINDER_SET_CONTEXT_MGR, &got) && errno == EBUSY);
    CHECK(error_of(wild, 4, NULL, 0) == EFAULT && error_of(NULL, 0, wild, 256) == EFAULT);
    CHECK(error_of(&(uint32_t){0xbad}, 4, NULL, 0) == EINVAL);
    CHECK(open("/dev/hwbinder", O_RDWR) < 0 && errno == ENOENT);

    command(BC_TRANSACTION, &(transaction){{handle}, .data_size = 8, .data.ptr.buffer = 8});
    while (next_return(&got) != BR_FAILED_REPLY) {}
    command(BC_TRANSACTION, &(transaction){{handle}, .data_size = 1ULL << 40});
    while (next_return(&got) != BR_FAILED_REPLY) {}
    CHECK(transact(999, COUNT, &request, &reply) == FAILED_TRANSACTION);
    CHECK(transact(handle, COUNT, &request, &reply) == 0);
    free_reply(&reply), free_reply(&reply);
    CHECK(ask(handle, COUNT, &request) == *words_of(&reply));
    put_object(&request, BINDER_TYPE_FD, 999);
    CHECK(transact(handle, WRITE_TO, &request, &reply) == FAILED_TRANSACTION);
}

static void *call_and_end(void *handle) {
    struct parcel request = request_with(0);
    CHECK(ask(*(uint32_t *)handle, COUNT, &request) > 0);
    talk(0);
    CHECK(!ioctl(binder_fd, BINDER_THREAD_EXIT, NULL));
    return NULL;
}

/* Prints the words of the reply to a method of servicemanager that takes a name. */
static void ask_manager(uint32_t code, const char *name) {
    struct parcel request = {0};
    transaction reply;
    put_token(&request, "android.os.IServiceManager");
    put_string(&request, name);
    transact(0, code, &request, &reply);
    for (size_t i = 0; i < reply.data_size / 4; i++) printf("%x ", words_of(&reply)[i]);
}

int main(int argc, char **argv) {
    CHECK(argc > 2);
    const char *what = argv[1], *name = argv[2];
    int number = argc > 3 ? atoi(argv[3]) : 0;
    binder_open(getenv("BINDER") ?: "/dev/binder");
    if (!strcmp(what, "serve")) add_service(name, (uintptr_t)&count), join_thread_pool();
    if (!strcmp(what, "epoll")) serve_with_epoll(name);
    if (!strcmp(what, "manager")) return ask_manager(number, name), 0;

    uint32_t handle = get_service(name);
    struct parcel request = request_with(7);
    if (!strcmp(what, "call")) printf("%d %d\n", getpid(), ask(handle, number, &request));
    if (!strcmp(what, "oneway")) while (number--) CHECK(!transact(handle, COUNT, &request, NULL));
    if (!strcmp(what, "nest")) printf("%d\n", call_back(handle, number));
    if (!strcmp(what, "watch")) await_death(handle);
    if (!strcmp(what, "signals")) count_among_signals(handle, number);
    if (!strcmp(what, "misbehave")) misbehave(handle);
    if (!strcmp(what, "stdout")) put_object(&request, BINDER_TYPE_FD, 1), ask(handle, WRITE_TO, &request);
    if (!strcmp(what, "threads")) {
        pthread_t threads[8];
        for (int i = 0; i < 8; i++) pthread_create(&threads[i], NULL, call_and_end, &handle);
        for (int i = 0; i < 8; i++) pthread_join(threads[i], NULL);
    }
}
