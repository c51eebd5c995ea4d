/* With no argument, serves "echo". Otherwise it reads numbers, makes that many calls to "echo" for
 * each, and prints the seconds that every call took. */
#include <time.h>

#include "tiny_binder.h"

static int32_t on_transact(const transaction *call, struct parcel *reply) {
    const char *text = (const char *)arguments_of(call);
    put_int(reply, 0);
    put(reply, text, (const char *)words_of(call) + call->data_size - text);
    return 0;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    binder_open("/dev/binder");
    if (argc < 2) add_service("echo", 1), join_thread_pool();
    uint32_t echo = get_service("echo");
    for (int turns; scanf("%d", &turns) == 1; puts(""), fflush(stdout)) {
        while (turns--) {
            double start = now();
            struct parcel request = {0};
            transaction reply;
            put_token(&request, "com.example.bench.IEcho");
            put_string(&request, argv[1]);
            if (transact(echo, 1, &request, &reply)) return 1;
            free_reply(&reply);
            printf("%.9f ", now() - start);
        }
    }
}
