/* A HAL in C, which serves ILights. Build it with `cc -o lights_hal lights_hal.c`. */
#include "tiny_binder.h"

enum { SET_BRIGHTNESS = 1, GET_BRIGHTNESS };
enum { PING = B_PACK_CHARS('_', 'P', 'N', 'G'), INTERFACE = B_PACK_CHARS('_', 'N', 'T', 'F') };
enum { NO_EXCEPTION = 0, EX_ILLEGAL_ARGUMENT = -3 };

static int32_t brightness;

static int32_t on_transact(const transaction *call, struct parcel *reply) {
    if (call->code == PING) return 0;
    if (call->code == INTERFACE) {
        put_string(reply, "com.example.lights.ILights");
        return 0;
    }
    if (call->code == GET_BRIGHTNESS) {
        put_int(reply, NO_EXCEPTION);
        put_int(reply, brightness);
        return 0;
    }
    if (call->code != SET_BRIGHTNESS) return UNKNOWN_TRANSACTION;
    int32_t level = *arguments_of(call);
    if (level < 0 || level > 255) {
        put_int(reply, EX_ILLEGAL_ARGUMENT);
        put_string(reply, "a level is from 0 to 255");
        put_int(reply, 0); /* No stack trace follows. */
        return 0;
    }
    brightness = level;
    fprintf(stderr, "brightness %d\n", level);
    put_int(reply, NO_EXCEPTION);
    return 0;
}

int main(void) {
    binder_open("/dev/binder");
    add_service("lights", (uintptr_t)&brightness);
    join_thread_pool();
}
