package echo;

import echo.Holder;
import echo.IListener;

interface IEcho {
    String echo(String text);
    String askBack(IListener listener, String text);
    String askFromThread(IListener listener, int number);
    oneway void post(int number);
    int[] takePosted(int count);
    void fail(int code);
    IListener makeChild();
    void watch(IBinder binder);
    String nextDeath();
    @nullable IBinder echoBinder(@nullable IBinder binder);
    Holder echoHolder(in Holder holder, out int[] sizes, inout Holder other);
    ParcelFileDescriptor echoPipe(in ParcelFileDescriptor pipe);
    List echoList(in List items);
    byte[] blob(int size);
    void block();
    int[] caller();
}
