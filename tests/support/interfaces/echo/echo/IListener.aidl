package echo;

interface IListener {
    String ask(String text);
    oneway void tell(int number);
}
