typedef struct {
    int64_t steps;
    int64_t head; /* an index into the tape */
} Progress;

/* Out of line, or the compiler would split the copies into scalars and load each at every step. */
NEVER_INLINE void undo(State *s, Cell *c, const State *old_s, const Cell *old_c) {
    *s = *old_s;
    *c = *old_c;
}

/* Makes up to `most` steps. Stops sooner before a halt or a trap, when the head leaves the
 * `size` cells of the tape or, if `watching`, after a step that changes a watched field. */
void ftmdsl_run(Progress *progress, State *restrict s, Cell *restrict tape, int64_t size,
                int64_t most, int watching) {
    int64_t head = progress->head, left = most;
    const uint64_t watched = WATCHED(s);
    while (left > 0 && (uint64_t)head < (uint64_t)size) {
        Cell *c = &tape[head];
        const State old_s = *s;
        const Cell old_c = *c;
        int move = 0;
        const char *trap;
        if (transition(s, c, &old_s, &old_c, &move, &trap) != STEPPED) {
            undo(s, c, &old_s, &old_c);
            break;
        }
        head += move;
        left--;
        if (watching && WATCHED(s) != watched) break;
    }
    progress->steps += most - left;
    progress->head = head;
}
