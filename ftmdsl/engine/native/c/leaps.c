/* Leaps: replaying what the machine did before on an equal stretch of tape.
 *
 * The memo answers one question. With the head at the border between these two blocks, in this
 * state, what is there when it first leaves them both? That is a crossing. An unknown one is
 * worked out from crossings of the level below. The two blocks have four quarters, a b c d, and so
 * three overlapping pairs: ab, bc and cd. The head starts in the middle of bc, and whenever it
 * leaves one pair it is in the middle of the next, or outside them all.
 *
 * The overlap is why a crossing always moves the head by a whole block, however it zigzags. */

/* Asks with the first group of the state alone, and then with whatever more the memo wants.
 * Gives the slot of the answer, or the empty slot for the `question` that was not known. */
ALWAYS_INLINE Slot *ask(Heap *heap, Question *question, const Parts *state) {
    for (;;) {
        question->state = bundle(heap, state, question->groups);
        Slot *slot = find(heap, CROSSING, question, sizeof *question);
        Id id = id_in(slot);
        if (!id) return slot;
        header(heap, id)->was_used = true;
        const Crossing *known = at(heap, id);
        if (known->needs == question->groups) return slot;
        question->groups = known->needs;
    }
}

static inline void add_crossing(Heap *heap, Slot *slot, const Crossing *crossing) {
    memcpy(draft(heap), crossing, sizeof *crossing);
    add_draft(heap, slot, CROSSING, sizeof *crossing);
}

/* Files the answer under every group that it touched. If the question that the memo now ends on
 * has fewer, it gets an entry that says which to ask with. */
static inline void remember(Heap *heap, Crossing *answer, const Parts *state_before) {
    Question *question = &answer->question;
    for (Slot *slot; !id_in(slot = ask(heap, question, state_before));) {
        answer->needs = question->groups | answer->touched;
        if (answer->needs == question->groups) {
            add_crossing(heap, slot, answer);
            return;
        }
        add_crossing(heap, slot, &(Crossing){.question = *question, .needs = answer->needs});
        question->groups = answer->needs;
    }
}

/* A replayed crossing runs no rules, so it carries the branches that they took the first time. */
static Id intern_reached(Memo *memo) {
    if (!memo->machine.branches) return 0;
    return intern_bytes(&memo->heap, memo->machine.reached, memo->machine.branches);
}

static inline void add_reached(Memo *memo, Id branches) {
    if (!branches) return;
    char *flags = memo->machine.reached;
    const char *more = at(&memo->heap, branches);
    int64_t count = memo->machine.branches, i = 0;
    for (; i + WORD <= count; i += WORD) {
        uint64_t word = word_at(flags + i, 0) | word_at(more + i, 0);
        memcpy(flags + i, &word, WORD);
    }
    for (; i < count; i++) flags[i] |= more[i];
}

/* Two neighbouring blocks of one level. The second starts at the leaf `centre`. */
typedef struct {
    int level;
    int64_t centre;
    int64_t start, middle, stop; /* positions of cells */
} Place;

static inline bool is_near_middle(const Leap *leap, const Place *place) {
    return llabs(leap->head - place->middle) <= INT16_MAX;
}

static void explore(Leap *leap, Id blocks[2], const Place *place);

/* Works out a crossing, and remembers it if it is made to its end. */
static void learn(Leap *leap, Id blocks[2], const Place *place, Question question) {
    Memo *memo = leap->memo;
    Heap *heap = &memo->heap;
    Parts state_before = leap->state;
    int64_t steps_before = leap->steps_left;
    Groups touched_before = leap->touched;
    Id reached_before = intern_reached(memo);
    leap->touched = FIRST_GROUP;
    if (reached_before) memset(memo->machine.reached, 0, memo->machine.branches);

    explore(leap, blocks, place);

    bool has_left = leap->head < place->start || leap->head >= place->stop;
    bool sees_change = leap->status == CHANGED;
    if ((sees_change ? is_near_middle(leap, place) : has_left) && has_room(heap)) {
        Crossing answer = {
            .question = question,
            .touched = leap->touched,
            .ending = sees_change                 ? SEES_CHANGE
                      : leap->head < place->start ? LEAVES_LEFT
                                                  : LEAVES_RIGHT,
            .head = sees_change ? leap->head - place->middle : 0,
            .blocks = {{blocks[0], blocks[1]}},
            .state = bundle(heap, &leap->state, leap->touched),
            .reached = intern_reached(memo),
            .steps = steps_before - leap->steps_left,
        };
        remember(heap, &answer, &state_before);
    }
    settle(leap, leap->touched, 0, MISS_WORK + WORD_WORK * words_for(sizeof(Crossing)));
    leap->touched |= touched_before;
    add_reached(memo, reached_before);
}

/* Runs until the head leaves the two blocks, or the leap must end. */
ALWAYS_INLINE void cross(Leap *leap, Id blocks[2], const Place *place) {
    /* A call can start anywhere. But one that watches mostly starts at a change, and those recur. */
    bool is_at_border = leap->head == place->middle || leap->head == place->middle - 1;
    if (!is_at_border && !(leap->watching && is_near_middle(leap, place))) {
        explore(leap, blocks, place);
        return;
    }
    Heap *heap = &leap->memo->heap;
    Question question = {
        .blocks = {{blocks[0], blocks[1]}},
        .head = leap->head - place->middle,
        .groups = FIRST_GROUP,
        .watching = leap->watching,
    };
    Id id = id_in(ask(heap, &question, &leap->state));
    const Crossing *known = at(heap, id);
    if (!id) {
        learn(leap, blocks, place, question);
    } else if (known->steps > leap->steps_left) {
        explore(leap, blocks, place);
    } else {
        blocks[0] = known->blocks.half[0];
        blocks[1] = known->blocks.half[1];
        unbundle(heap, &leap->state, known->touched, known->state);
        leap->head = known->ending == LEAVES_RIGHT ? place->stop : place->start - 1;
        if (known->ending == SEES_CHANGE) {
            leap->head = place->middle + known->head;
            leap->status = CHANGED;
        }
        leap->steps_left -= known->steps;
        leap->touched |= known->touched;
        add_reached(leap->memo, known->reached);
        settle(leap, known->touched, known->steps, HIT_WORK);
    }
}

/* A head that never leaves its blocks makes no crossing. Brent's method finds its cycle: each
 * round is compared with a landmark, which is moved up whenever the count of rounds doubles. */
typedef struct {
    Id quarters[4];
    Parts state;
    int64_t head, steps_left;
} Landmark;

enum { FIRST_LANDMARK = 8 }; /* a power of two, and more rounds than most crossings take */

static inline void skip_laps(Leap *leap, const Id quarters[4], Landmark *landmark, uint64_t round) {
    if (round < FIRST_LANDMARK || leap->status != DONE) return;
    if (round > FIRST_LANDMARK && leap->steps_left < landmark->steps_left
        && leap->head == landmark->head
        && !memcmp(quarters, landmark->quarters, sizeof landmark->quarters)
        && !memcmp(&leap->state, &landmark->state, sizeof(Parts))) {
        leap->lap = landmark->steps_left - leap->steps_left;
        leap->steps_left %= leap->lap;
    }
    if ((round & (round - 1)) == 0) {
        *landmark = (Landmark){{0}, leap->state, leap->head, leap->steps_left};
        memcpy(landmark->quarters, quarters, sizeof landmark->quarters);
    }
}

static inline bool may_go_on(const Leap *leap, const Place *place) {
    return place->start <= leap->head && leap->head < place->stop && leap->steps_left > 0
           && leap->status == DONE && !leap->should_rest && has_room(&leap->memo->heap);
}

static void explore_leaves(Leap *leap, Id blocks[2], const Place *place) {
    Id leaves[4] = {blocks[0], blocks[1]};
    Landmark landmark;
    for (uint64_t round = 1; may_go_on(leap, place); round++) {
        step_leaves(leap, leaves, place->centre);
        skip_laps(leap, leaves, &landmark, round);
    }
    memcpy(blocks, leaves, sizeof(Pair));
}

/* As `cross`, but always by way of the level below. */
static void explore(Leap *leap, Id blocks[2], const Place *place) {
    if (place->level == 0) {
        explore_leaves(leap, blocks, place);
        return;
    }
    Memo *memo = leap->memo;
    Heap *heap = &memo->heap;
    Pair before[2] = {halves(heap, blocks[0]), halves(heap, blocks[1])};
    Id quarters[4];
    memcpy(quarters, before, sizeof quarters);
    int level = place->level - 1;
    int64_t quarter = leaves_in(level), centre = place->centre;
    int64_t borders[5] = {place->start, border(memo, centre - quarter), place->middle,
                          border(memo, centre + quarter), place->stop};
    Landmark landmark;
    for (uint64_t round = 1; may_go_on(leap, place); round++) {
        int first = leap->head < borders[1] ? 0 : leap->head < borders[3] ? 1 : 2;
        Place inner = {level, centre + (first - 1) * quarter, borders[first], borders[first + 1],
                       borders[first + 2]};
        cross(leap, quarters + first, &inner);
        skip_laps(leap, quarters, &landmark, round);
    }
    for (int side = 0; side < 2; side++) {
        Pair after = {{quarters[2 * side], quarters[2 * side + 1]}};
        if (!is_same_pair(after, before[side])) {
            blocks[side] = intern_pair(heap, after.half[0], after.half[1]);
        }
    }
}

/* Leaps until the head leaves the root, or the leap must end. */
static void leap_in_root(Leap *leap, Run *run) {
    Memo *memo = leap->memo;
    reach(memo, run, leap->head);
    int64_t start = start_of(memo, root_of(run, 0)), stop = stop_of(memo, root_of(run, 1));
    explore(leap, run->root.half, &(Place){run->level, 0, start, 0, stop});
}
