/* Questions about a whole track of the tape, which may have 10^18 cells.
 *
 * Such a tape is made of few distinct blocks. So a survey notes what it has found out about each,
 * and takes time for the blocks, and not for the cells. */

/* Where one field is in a cell. */
typedef struct {
    Column column;
    /* The cell of a table is one number for all its fields. This gives the field's own. */
    const uint16_t *numbers;
} Field;

typedef struct {
    Id block;
    uint64_t fact;
} Note;

/* Smaller blocks are quicker to look at again than to note. */
enum { LEAST_NOTED_LEVEL = 3, MOST_WORD_CELLS = 64 };

typedef struct {
    const Memo *memo;
    const Field *field; /* NULL for whole cells */
    Note *notes;
    uint32_t note_count;
} Survey;

/* There is a note for every pair that the heap could hold. Those never used cost no memory. */
static Survey begin_survey(const Memo *memo, const Field *field) {
    return (Survey){memo, field, malloc((memo->heap.top / 2 + 1) * sizeof(Note)), 0};
}

/* A block's header says where its note is. That may be left from earlier work, so it is checked. */
static Note *note_on(const Survey *survey, Block block) {
    if (block.level < LEAST_NOTED_LEVEL) return NULL;
    uint32_t index = header(&survey->memo->heap, block.id)->scratch;
    bool is_noted = index < survey->note_count && survey->notes[index].block == block.id;
    return is_noted ? &survey->notes[index] : NULL;
}

static void add_note(Survey *survey, Block block, uint64_t fact) {
    if (block.level < LEAST_NOTED_LEVEL) return;
    header(&survey->memo->heap, block.id)->scratch = survey->note_count;
    survey->notes[survey->note_count++] = (Note){block.id, fact};
}

/* A number that is equal for two cells just if the field is. */
ALWAYS_INLINE uint64_t field_of(const Field *field, const char *cell) {
    const char *bytes = cell + field->column.offset;
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    switch (field->column.size) {
    case 1:
        return field->numbers ? field->numbers[(uint8_t)*bytes] : (uint8_t)*bytes;
    case 2:
        memcpy(&two, bytes, sizeof two);
        return field->numbers ? field->numbers[two] : two;
    case 4:
        memcpy(&four, bytes, sizeof four);
        return four;
    default:
        memcpy(&eight, bytes, sizeof eight);
        return eight;
    }
}

/* Unfolds a leaf into the memo's `leaves`, and gives its width. */
static int64_t open_leaf(const Survey *survey, Block leaf) {
    const Memo *memo = survey->memo;
    int64_t width = leaf_width(memo, leaf.leaf);
    Column column = survey->field ? survey->field->column : whole_cells(memo);
    unfold_leaf(memo, leaf.id, width, column, memo->leaves);
    return width;
}

static bool is_written(const Survey *survey, int64_t index_in_leaf) {
    const Machine *machine = &survey->memo->machine;
    const char *cell = survey->memo->leaves + index_in_leaf * machine->cell_size;
    if (!survey->field) return memcmp(cell, machine->blank, machine->cell_size) != 0;
    return field_of(survey->field, cell) != field_of(survey->field, machine->blank);
}

/* The report after Ctrl-C waits for this loop, over as many as 10^8 cells. */
ALWAYS_INLINE int64_t count_in_leaf(const Survey *survey, Block leaf) {
    const Memo *memo = survey->memo;
    const Field field = *survey->field;
    const char *cell = at(&memo->heap, leaf.id);
    int64_t count = 0, width = leaf_width(memo, leaf.leaf);
    if (is_packed(memo)) {
        open_leaf(survey, leaf);
        cell = memo->leaves;
    }
    uint64_t blank = field_of(&field, memo->machine.blank);
    for (; width > 0; width--, cell += memo->machine.cell_size) {
        count += field_of(&field, cell) != blank;
    }
    return count;
}

static int64_t count_written(Survey *survey, Block block) {
    if (block.level == 0) return count_in_leaf(survey, block);
    const Note *note = note_on(survey, block);
    if (note) return note->fact;
    /* Blocks are mostly stored as left, right, whole. So this goes steadily down through memory. */
    int64_t count = count_written(survey, half_of(survey->memo, block, 1));
    count += count_written(survey, half_of(survey->memo, block, 0));
    add_note(survey, block, count);
    return count;
}

/* `blank` is the blank block for the same place. */
static bool holds_writing(Survey *survey, Block block, Id blank) {
    return block.id != blank && (!survey->field || count_written(survey, block) > 0);
}

/* The first written position on the left (side 0) or the right (side 1). There must be one. */
static int64_t outermost(Survey *survey, const Run *run, int side) {
    const Memo *memo = survey->memo;
    Id blank = run->blank;
    Block block = root_of(run, side);
    if (!holds_writing(survey, block, blank)) block = root_of(run, 1 - side);
    while (block.level > 0) {
        Pair blanks = halves(&memo->heap, blank);
        bool is_outer = holds_writing(survey, half_of(memo, block, side), blanks.half[side]);
        int taken = is_outer ? side : 1 - side;
        block = half_of(memo, block, taken);
        blank = blanks.half[taken];
    }
    int64_t width = open_leaf(survey, block), index = side == 0 ? 0 : width - 1;
    while (!is_written(survey, index)) index += side == 0 ? 1 : -1;
    return start_of(memo, block) + index;
}

typedef struct {
    int64_t start, stop; /* both 0 if nothing is written */
    int64_t count;
} Written;

static Written bounds(Survey *survey, const Run *run) {
    if (!holds_writing(survey, root_of(run, 0), run->blank)
        && !holds_writing(survey, root_of(run, 1), run->blank)) {
        return (Written){0};
    }
    return (Written){outermost(survey, run, 0), outermost(survey, run, 1) + 1, 0};
}

/* Where the cells that are not blank lie. They are not counted, so this needs no notes. */
void ftmdsl_extent(const Memo *memo, const Run *run, Written *found) {
    *found = bounds(&(Survey){.memo = memo}, run);
}

/* Where the cells lie in which one field is not blank, and how many they are. */
Status ftmdsl_written(const Memo *memo, const Run *run, const Field *field, Written *found) {
    Survey survey = begin_survey(memo, field);
    if (!survey.notes) return NO_MEMORY;
    *found = bounds(&survey, run);
    for (int side = 0; side < 2; side++) found->count += count_written(&survey, root_of(run, side));
    free(survey.notes);
    return DONE;
}

/* The values of a field on `width` cells from `start`, and where their repetition must end. */
typedef struct {
    int64_t start, width, stop;
    uint64_t values[MOST_WORD_CELLS];
} Word;

/* Lowers the word's `stop` to the block's first cell that breaks the repetition, if one does.
 * The first `width` cells are not compared, but are taken as the word. A block's note has a bit
 * for each place in the word from which the whole block is known to go on with it. */
static void follow_word(Survey *survey, Word *word, Block block) {
    const Memo *memo = survey->memo;
    int64_t start = start_of(memo, block), stop = stop_of(memo, block);
    if (stop <= word->start || start >= word->stop) return;
    if (block.level == 0) {
        open_leaf(survey, block);
        for (int64_t at = start; at < stop && at < word->stop; at++) {
            int64_t index = at - word->start;
            if (index < 0) continue;
            const char *cell = memo->leaves + (at - start) * memo->machine.cell_size;
            uint64_t value = field_of(survey->field, cell);
            if (index < word->width) word->values[index] = value;
            else if (value != word->values[index % word->width]) word->stop = at;
        }
        return;
    }
    bool is_past_word = start >= word->start + word->width;
    uint64_t phase = is_past_word ? (uint64_t)1 << (start - word->start) % word->width : 0;
    Note *note = note_on(survey, block);
    if (note && note->fact & phase) return;
    follow_word(survey, word, half_of(memo, block, 0));
    follow_word(survey, word, half_of(memo, block, 1));
    if (stop > word->stop) return;
    if (note) note->fact |= phase;
    else add_note(survey, block, phase);
}

/* Lowers `stop` to the first position at which a field differs from what it is `width` cells
 * before, looking only at cells from `start` on. Both ends must be within the written cells. */
Status ftmdsl_repetition(const Memo *memo, const Run *run, const Field *field, int64_t start,
                         int64_t width, int64_t *stop) {
    Survey survey = begin_survey(memo, field);
    if (!survey.notes) return NO_MEMORY;
    Word word = {start, width, *stop, {0}};
    follow_word(&survey, &word, root_of(run, 0));
    follow_word(&survey, &word, root_of(run, 1));
    *stop = word.stop;
    free(survey.notes);
    return DONE;
}
