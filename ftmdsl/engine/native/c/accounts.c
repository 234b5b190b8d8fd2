/* One call's progress, and the accounts that decide between leaps and plain steps.
 *
 * Where nothing repeats, a leap is several times slower than plain steps. So each group of the
 * state's fields has an account. A crossing that is found in the memo earns its steps for the
 * groups that it touched, and one that must be worked out costs them its work. A group in debt
 * rests: for a while, steps that touch it are plain. Then it gets a little credit, and tries again.
 *
 * The paper's machine shows why there are several accounts. Its recoveries hardly ever repeat, but
 * they alone touch the group `Rec`. So they are stepped, and leaps resume as soon as they end. */

/* Work is counted in the time of one plain step. */
enum {
    HIT_WORK = 3,
    MISS_WORK = 20,
    WORD_WORK = 2,         /* for each word added to the heap */
    MOST_CREDIT = 1 << 26, /* so that a run which turns chaotic soon rests */
    PATIENCE = 64,         /* the steps of a rest, for each unit of work risked after it */
    MOST_DOUBLINGS = 4,    /* of a rest's length */
};

typedef struct {
    Memo *memo;
    Parts state;
    int64_t head, steps_left, lap;
    bool watching;
    Groups touched; /* since the innermost crossing that is under way began */
    Status status;  /* DONE for as long as nothing has ended the call early */
    bool should_rest;
    Slice slice;
} Leap;

static inline void count_work(Leap *leap, int64_t work) {
    if (is_over(&leap->slice, work) && leap->status == DONE) leap->status = PAUSED;
}

/* Each rest ends by folding its window into the tree, so rests grow longer while leaps fail. */
static void begin_rest(Account *account, int64_t shortest) {
    account->rest_steps = shortest << account->failures;
    account->credit = account->rest_steps / PATIENCE;
    if (account->failures < MOST_DOUBLINGS) account->failures++;
}

/* Some work has spared the run `steps` plain steps that touch these groups. */
static inline void settle(Leap *leap, Groups groups, int64_t steps, int64_t work) {
    Memo *memo = leap->memo;
    for (int group = 0; groups >> group; group++) {
        if (!has_group(groups, group)) continue;
        Account *account = &memo->accounts[group];
        account->credit += steps - work;
        if (account->credit > MOST_CREDIT) {
            account->credit = MOST_CREDIT;
            account->failures = 0;
        }
        if (account->credit < 0) begin_rest(account, memo->tuning.rest_steps);
        if (account->rest_steps > 0) leap->should_rest = true;
    }
    count_work(leap, work);
}

/* Counts plain steps against the rests of the groups that they touched. */
static void serve_rest(Leap *leap, Groups groups, int64_t steps) {
    leap->should_rest = false;
    for (int group = 0; groups >> group; group++) {
        Account *account = &leap->memo->accounts[group];
        if (!has_group(groups, group) || account->rest_steps <= 0) continue;
        account->rest_steps -= steps;
        if (account->rest_steps > 0) leap->should_rest = true;
    }
}
