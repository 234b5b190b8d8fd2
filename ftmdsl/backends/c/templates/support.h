#ifdef __GNUC__
#define ALWAYS_INLINE static inline __attribute__((always_inline, unused))
#define MAY_INLINE static inline __attribute__((unused))
#define NEVER_INLINE static __attribute__((noinline, cold))
#else
#define ALWAYS_INLINE static inline
#define MAY_INLINE static inline
#define NEVER_INLINE static
#endif

/* A named expression of the rules. A shared one is large and has several callers. */
#define TERM(...) ALWAYS_INLINE TERM_FUNCTION(__VA_ARGS__)
#define SHARED_TERM(...) MAY_INLINE TERM_FUNCTION(__VA_ARGS__)
#define TERM_FUNCTION(StateType, name, ...) \
    Value name(const StateType *s, const Cell *c) { return (void)s, (void)c, __VA_ARGS__; }

typedef enum { STEPPED, HALTED, TRAPPED } Outcome;

/* The native engine defines this, to count which branches a campaign reaches. */
#ifdef FTMDSL_BRANCHES
unsigned char ftmdsl_reached[FTMDSL_BRANCHES];
#endif

ALWAYS_INLINE Value absolute(Value a) { return a < 0 ? -a : a; }
ALWAYS_INLINE Value sign(Value a) { return (a > 0) - (a < 0); }
ALWAYS_INLINE Value min(Value a, Value b) { return a < b ? a : b; }
ALWAYS_INLINE Value max(Value a, Value b) { return a > b ? a : b; }
ALWAYS_INLINE Value filled(Value a) { return a == EMPTY ? 0 : a; }

/* C rounds a quotient toward zero, and the rules round it down. */
ALWAYS_INLINE Value floor_div(Value a, Value b) { return a / b - (a % b && (a < 0) != (b < 0)); }

ALWAYS_INLINE Value floor_mod(Value a, Value b) {
    Value rest = a % b;
    return rest && (rest < 0) != (b < 0) ? rest + b : rest;
}

ALWAYS_INLINE Value natural_mod(uint32_t a, uint32_t b) { return (Value)(a % b); }

ALWAYS_INLINE Value lcm(Value a, Value b) {
    Value divisor = absolute(a), other = absolute(b);
    while (other) {
        Value rest = divisor % other;
        divisor = other;
        other = rest;
    }
    return divisor ? absolute(a / divisor * b) : 0;
}

/* The most frequent vote, and the earliest on a tie. */
ALWAYS_INLINE Value maj(int count, const Value *votes) {
    int leading = 1;
    while (2 * leading < count && votes[leading] == votes[0]) leading++;
    if (2 * leading >= count) return votes[0];
    int winner = 0, most = 0;
    for (int i = 0; i < count && most < count - i; i++) {
        int equal = 0;
        for (int k = i; k < count; k++) equal += votes[k] == votes[i];
        if (equal > most) winner = i, most = equal;
    }
    return votes[winner];
}

ALWAYS_INLINE int is_among(Value item, int count, const Value *members) {
    for (int i = 0; i < count; i++)
        if (members[i] == item) return 1;
    return 0;
}
