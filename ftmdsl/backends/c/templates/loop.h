typedef struct {
    int64_t steps;
    int64_t head; /* an index into the tape */
} Progress;

enum { STRETCH = 1 + 8192 / sizeof(Visit) };

/* Makes up to `most` steps. Stops sooner before a halt or a trap, or when the head leaves the
 * `size` cells of the tape. If `watching`, it also stops after a step that changes a watched
 * field, and only then returns 1.
 *
 * A step that halts or traps may be half made. Copying the state at every step would be slow, so
 * steps are made in stretches: the last stretch is taken back, and made again up to that step. */
int ftmdsl_run(Progress *progress, State *restrict s, Cell *restrict tape, int64_t size,
               int64_t most, int watching) {
    Visit visits[STRETCH];
    State old_s = {0};
    Cell old_c = {0};
    const uint64_t watched = WATCHED(s);
    while (most > 0 && (uint64_t)progress->head < (uint64_t)size) {
        const State first_state = *s;
        const int64_t length = most < STRETCH ? most : STRETCH;
        int64_t head = progress->head, left = length;
        Visit *journal = visits;
        Outcome outcome;
        do {
            int move = 0;
            const char *trap;
            outcome = transition(s, &tape[head], &old_s, &old_c, &journal, &move, &trap);
            if (outcome != STEPPED) break;
            head += move;
        } while (--left && (uint64_t)head < (uint64_t)size && !(watching && WATCHED(s) != watched));
        if (outcome != STEPPED) {
            for (; journal > visits; journal--) *journal[-1].place = journal[-1].cell;
            *s = first_state;
            most = length - left;
            continue;
        }
        progress->steps += length - left;
        progress->head = head;
        most -= length - left;
        if (watching && WATCHED(s) != watched) return 1;
    }
    return 0;
}
