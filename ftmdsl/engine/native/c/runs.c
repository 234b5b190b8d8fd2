/* What Python calls to start, advance, read and fault a run.
 *
 * Only one call at a time may use a memo. A call that returns NEEDS_ROOM leaves a true
 * configuration, and can be made again after `ftmdsl_make_room`. */

/* A bound on what is added to the heap between two checks for room. */
static int64_t reserve_words(const Memo *memo) {
    const Machine *machine = &memo->machine;
    int64_t pair = 1 + words_for(sizeof(Pair)), crossing = 1 + words_for(sizeof(Crossing));
    int64_t paths = 8 * MOST_LEVELS * pair;
    int64_t questions = 2 * MOST_GROUPS * (crossing + MOST_GROUPS * pair);
    int64_t state = words_for(machine->state_size) + 2 * MOST_GROUPS;
    int64_t reached = 2 * (1 + words_for(machine->branches));
    int64_t cells = amount_to_write(memo, 2 * WINDOW_GROWTH * memo->tuning.leaf_cells).words;
    return paths + questions + state + reached + cells;
}

static void take_state(Memo *memo, Run *run, const char *state) {
    Parts parts = {0};
    fold_state(memo, &parts, state, ALL_GROUPS);
    set_state(memo, run, parts);
}

void ftmdsl_close(Memo *memo) {
    free(memo->heap.words);
    free(memo->heap.slots);
    free(memo->heap.collection);
    free(memo->state);
    free(memo->leaves);
    free(memo->leaves_before);
    free(memo->window.cells);
    free(memo);
}

/* A new memo, and in `run` its first run, on a blank tape. NULL if there is no memory. */
Memo *ftmdsl_open(const Machine *machine, const Tuning *tuning, const char *state, Run *run) {
    Memo *memo = malloc(sizeof *memo);
    if (!memo) return NULL;
    *memo = (Memo){.machine = *machine, .tuning = *tuning, .period = machine->code_cells};
    while (2 * memo->period <= tuning->leaf_cells) memo->period *= 2;
    while (memo->period > tuning->leaf_cells * leaves_in(memo->depth)) memo->depth++;
    for (int group = 0; group < MOST_GROUPS; group++) memo->accounts[group].credit = tuning->stake;

    memo->state = calloc(machine->state_size, 1);
    memo->leaves = malloc(2 * tuning->leaf_cells * machine->cell_size);
    memo->leaves_before = malloc(2 * tuning->leaf_cells * machine->cell_size);
    memo->window.cells = malloc(tuning->window_cells * machine->cell_size);
    memo->heap.reserve = reserve_words(memo);
    int64_t blank_words = leaves_in(memo->depth) * (1 + words_for(sizeof(Pair)));
    if (!memo->state || !memo->leaves || !memo->leaves_before || !memo->window.cells
        || !grow_words(&memo->heap, tuning->first_bytes / WORD + blank_words)
        || !grow_index(&memo->heap, memo->heap.limit / 2)) {
        ftmdsl_close(memo);
        return NULL;
    }
    make_index(&memo->heap, &(Slice){.nanoseconds = INT64_MAX});

    Id blank = blank_block(memo, memo->depth, 0);
    *run = (Run){.root = {{blank, blank}}, .blank = blank, .level = memo->depth};
    take_state(memo, run, state);
    return memo;
}

/* For the input. The reserve has room for at most 2 * WINDOW_GROWTH * leaf_cells at a time. */
Status ftmdsl_write(Memo *memo, Run *run, int64_t start, int64_t stop, const char *cells) {
    if (!has_room(&memo->heap)) return NEEDS_ROOM;
    write_cells(memo, run, start, stop, cells);
    return DONE;
}

void ftmdsl_read(const Memo *memo, const Run *run, int64_t start, int64_t stop, int64_t stride,
                 const Column *column, char *out) {
    read_cells(memo, run, (Reader){start, stop, stride, *column, out});
}

/* As `ftmdsl_read`, but of cells that are listed one by one. */
void ftmdsl_gather(const Memo *memo, const Run *run, const char *positions, int64_t count,
                   const Column *column, char *out) {
    for (int64_t i = 0; i < count; i++) {
        int64_t position = word_at(positions, i);
        ftmdsl_read(memo, run, position, position + 1, 1, column, out + i * column->size);
    }
}

Status ftmdsl_fault(Memo *memo, Run *run, const char *state, const char *cell, int64_t move) {
    if (llabs(run->head) >= FARTHEST) return TOO_FAR;
    if (!has_room(&memo->heap)) return NEEDS_ROOM;
    write_cells(memo, run, run->head, run->head + 1, cell);
    take_state(memo, run, state);
    run->head += move;
    run->steps++;
    return DONE;
}

/* Makes up to `steps` steps, which must be at most 2^61. It is STOPPED before a halt or a trap
 * and, if `watching`, CHANGED after a step that changes a watched field. */
Status ftmdsl_advance(Memo *memo, Run *run, int64_t steps, int64_t watching) {
    Leap leap = {
        .memo = memo,
        .state = run->state,
        .head = run->head,
        .steps_left = steps,
        .watching = watching,
        .should_rest = run->has_window,
        .slice = begin_slice(memo),
    };
    while (leap.steps_left > 0 && leap.status == DONE) {
        if (llabs(leap.head) >= FARTHEST) leap.status = TOO_FAR;
        else if (!has_room(&memo->heap)) leap.status = NEEDS_ROOM;
        else if (leap.should_rest) rest(&leap, run);
        else leap_in_root(&leap, run);
    }
    set_state(memo, run, leap.state);
    run->head = leap.head;
    run->steps += steps - leap.steps_left;
    run->lap = leap.lap;
    return leap.status;
}

/* A count is a watched field that goes up, such as the number of a sweep, while another field stays
 * as it is. A judge must know of each change of it, but needs no look at the tape there. */
enum { MOST_MARKS = 64 };

typedef struct {
    int64_t steps, head, count;
} Mark;

typedef struct {
    int64_t length;
    Mark mark[MOST_MARKS];
} Marks;

static int64_t watched_field(const Run *run, const Column *column) {
    const char *bytes = (const char *)run->flat_state + column->offset;
    int16_t two = *(const int8_t *)bytes;
    if (column->size == sizeof two) memcpy(&two, bytes, sizeof two);
    return two;
}

/* As a watching `ftmdsl_advance`, but where the count has gone up it adds a mark, and goes on. */
Status ftmdsl_advance_counting(Memo *memo, Run *run, int64_t steps, const Column *count,
                               const Column *steady, Marks *marks) {
    int64_t goal = run->steps + steps, first = watched_field(run, steady);
    for (marks->length = 0;; marks->length++) {
        int64_t before = watched_field(run, count);
        Status status = ftmdsl_advance(memo, run, goal - run->steps, true);
        int64_t after = watched_field(run, count);
        if (status != CHANGED || after <= before || watched_field(run, steady) != first
            || run->steps == goal || marks->length == MOST_MARKS) {
            return status;
        }
        marks->mark[marks->length] = (Mark){run->steps, run->head, after};
    }
}
