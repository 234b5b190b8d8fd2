/* Plain steps on the tree: cells are unfolded into a flat array, stepped, and folded again. */

enum {
    STEPS_FOR_A_LEAF_CELL = 32, /* between two checks for a cycle */
    STEPS_AT_REST = 512,        /* between two checks of whether the rest is over */
    WINDOW_GROWTH = 4,          /* in leaves */
};

/* Steps the memo's flat state on `cells`, which hold the positions from `start` up to `stop`.
 * Returns the steps made. */
static int64_t step_flat(Leap *leap, char *cells, int64_t start, int64_t stop, int64_t most) {
    Memo *memo = leap->memo;
    Progress progress = {0, leap->head - start};
    if (most > leap->steps_left) most = leap->steps_left;
    Status status = step_plainly(&memo->machine, &progress, memo->state, cells, stop - start, most,
                                 leap->watching);
    if (status != DONE) leap->status = status;
    leap->head = start + progress.head;
    leap->steps_left -= progress.steps;
    count_work(leap, progress.steps);
    return progress.steps;
}

/* Some steps within two leaves, of which the second has the number `centre`. */
static void step_leaves(Leap *leap, Id leaves[2], int64_t centre) {
    Memo *memo = leap->memo;
    int64_t size = memo->machine.cell_size, top = memo->heap.top;
    int64_t start = border(memo, centre - 1), stop = border(memo, centre + 1);
    int64_t widths[2] = {border(memo, centre) - start, stop - border(memo, centre)};
    int64_t offsets[2] = {0, widths[0] * size};
    for (int side = 0; side < 2; side++) {
        char *cells = memo->leaves + offsets[side];
        unfold_leaf(memo, leaves[side], widths[side], whole_cells(memo), cells);
    }
    memcpy(memo->leaves_before, memo->leaves, (stop - start) * size);
    unfold_state(memo, &leap->state, memo->state);

    step_flat(leap, memo->leaves, start, stop, STEPS_FOR_A_LEAF_CELL * memo->tuning.leaf_cells);

    Groups touched = take_touched(&memo->machine, memo->state);
    leap->touched |= touched;
    fold_state(memo, &leap->state, memo->state, touched);
    for (int side = 0; side < 2; side++) {
        const char *cells = memo->leaves + offsets[side];
        if (memcmp(cells, memo->leaves_before + offsets[side], widths[side] * size)) {
            leaves[side] = fold_leaf(memo, cells, widths[side]);
        }
    }
    settle(leap, touched, 0, MISS_WORK + WORD_WORK * (memo->heap.top - top));
}

/* Folds the window back into the tree of the run that has it. There is always room for that. */
void ftmdsl_close_window(Memo *memo, Run *run) {
    const Window *window = &memo->window;
    if (window->start < window->stop) {
        write_cells(memo, run, window->start, window->stop, window_cell(memo, window->start));
    }
    run->has_window = false;
}

/* Whether the window could be folded, with some more cells for which there is the reserve. */
static inline bool has_room_for_window(const Memo *memo) {
    return has_room_for(&memo->heap, amount_to_write(memo, memo->window.stop - memo->window.start));
}

/* Takes in some cells on the side where the head has left. False if it cannot. */
static bool widen_window(Leap *leap, const Run *run) {
    Memo *memo = leap->memo;
    Window *window = &memo->window;
    int64_t growth = WINDOW_GROWTH * memo->tuning.leaf_cells;
    int64_t from = leap->head < window->start ? window->start - growth : window->stop;
    int64_t to = from + growth;
    if (from < window->lowest || to > window->lowest + memo->tuning.window_cells) return false;
    if (window->start < window->stop && !has_room_for_window(memo)) {
        memo->heap.wanted = amount_to_write(memo, window->stop - window->start);
        leap->status = NEEDS_ROOM;
        return false;
    }
    read_cells(memo, run, (Reader){from, to, 1, whole_cells(memo), window_cell(memo, from)});
    if (from < window->start) window->start = from;
    else window->stop = to;
    return true;
}

/* Steps for as long as the steps touch a group that is resting. The window starts empty, in the
 * middle of its array, and grows wherever the head leaves it.
 *
 * If the call ends first, the run keeps the window. A judge stops the paper's machine after each
 * pass of a recovery, and to fold and unfold its cells every time would cost more than the pass. */
static void rest(Leap *leap, Run *run) {
    Memo *memo = leap->memo;
    Window *window = &memo->window;
    if (!run->has_window) {
        window->lowest = leap->head - memo->tuning.window_cells / 2;
        window->start = window->stop = leap->head;
        run->has_window = true;
    }
    unfold_state(memo, &leap->state, memo->state);
    bool fits = true;
    while (leap->should_rest && leap->steps_left > 0 && leap->status == DONE) {
        bool has_left = leap->head < window->start || leap->head >= window->stop;
        if (has_left && !(fits = widen_window(leap, run))) break;
        char *cells = window_cell(memo, window->start);
        int64_t steps = step_flat(leap, cells, window->start, window->stop, STEPS_AT_REST);
        serve_rest(leap, take_touched(&memo->machine, memo->state), steps);
    }
    fold_state(memo, &leap->state, memo->state, ALL_GROUPS);
    if (!leap->should_rest || !fits || !has_room_for_window(memo)) ftmdsl_close_window(memo, run);
}
