typedef struct {
    int64_t steps;
    int64_t head; /* an index into the tape */
} Progress;

/* Makes up to `most` steps. Stops sooner before a halt or a trap, when the head leaves the
 * `size` cells of the tape or, if `watching`, after a step that changes a watched field. */
void ftmdsl_run(Progress *progress, State *stored, Cell *restrict tape, int64_t size,
                int64_t most, int watching) {
    State state = *stored;
    int64_t head = progress->head, left = most;
    while (left > 0 && (uint64_t)head < (uint64_t)size) {
        State next_state = state;
        Cell next_cell = tape[head];
        int move = 0;
        const char *trap;
        if (transition(&state, &tape[head], &next_state, &next_cell, &move, &trap) != STEPPED) break;
        int noticed = watching && WATCHED_CHANGE(state, next_state);
        state = next_state;
        tape[head] = next_cell;
        head += move;
        left--;
        if (noticed) break;
    }
    *stored = state;
    progress->steps += most - left;
    progress->head = head;
}
