"""Build: which Android this is, and the API levels that a target SDK is compared with."""


class Build:
    class VERSION:
        SDK_INT = 34
        RELEASE = "14"

    class VERSION_CODES:
        ECLAIR = 5
        JELLY_BEAN_MR1 = 17
        KITKAT = 19
        LOLLIPOP = 21
        LOLLIPOP_MR1 = 22
        M = 23
        N = 24
        N_MR1 = 25
        O = 26  # noqa: E741
        O_MR1 = 27
        P = 28
        Q = 29
        R = 30
        S = 31
        S_V2 = 32
        TIRAMISU = 33
        UPSIDE_DOWN_CAKE = 34
        VANILLA_ICE_CREAM = 35
