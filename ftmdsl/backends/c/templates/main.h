/* These come last, so that their macros cannot collide with the names of fields. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static Cell *cells;
static int64_t cell_count, origin;
static Progress progress;

static void fail(int status, const char *message, const char *detail) {
    fprintf(stderr, "error: %s%s\n", message, detail);
    exit(status);
}

static void grow(int leftward) {
    int64_t more = cell_count + 1024;
    if (more > MOST_CELLS - cell_count) more = MOST_CELLS - cell_count;
    Cell *grown = more ? realloc(cells, (size_t)(cell_count + more) * sizeof(Cell)) : NULL;
    if (!grown) fail(1, "the tape passes its limit", "");
    cells = grown;
    if (leftward) {
        memmove(cells + more, cells, (size_t)cell_count * sizeof(Cell));
        origin += more;
        progress.head += more;
    }
    for (int64_t i = 0; i < more; i++) cells[leftward ? i : cell_count + i] = BLANK;
    cell_count += more;
}

static int parse_integer(const char *word, int64_t *value) {
    char *end;
    errno = 0;
    *value = strtoll(word, &end, 10);
    return *word && !*end && !errno && *value != EMPTY;
}

static int parse_symbol(const char *word, int64_t *value) {
    int known = 0;
    if (INPUT_KIND == SYMBOL) {
        for (int i = 0; SYMBOL_TEXTS[i] && !known; i++)
            if (!strcmp(SYMBOL_TEXTS[i], word)) *value = i, known = 1;
    } else if (INPUT_KIND == BOOLEAN && (!strcmp(word, "true") || !strcmp(word, "false"))) {
        *value = *word == 't', known = 1;
    } else {
        known = parse_integer(word, value) && (*word != '0' || !word[1]);
    }
    if (known && is_input_symbol(*value)) return 1;
    *value = EMPTY;
    return (!strcmp(word, "empty") || !strcmp(word, "_")) && is_input_symbol(EMPTY);
}

static void write_block(int64_t block, Value symbol) {
    while (cell_count < (block + 1) * BLOCK_CELLS) grow(0);
    for (int64_t offset = 0; offset < BLOCK_CELLS; offset++)
        if (!write_input(&cells[block * BLOCK_CELLS + offset], symbol, block, offset))
            fail(1, "the encoding rule traps", "");
}

/* One character a cell or, where symbols are longer, one word a cell. */
static void load_input(char *text) {
    int64_t block = 0, symbol;
    int words = parse_symbol(text, &symbol) || (LONG_SYMBOLS && strpbrk(text, " ,"));
    for (char *word = text, *end; *word; word = end) {
        end = word + (words ? strcspn(word, " ,") : 0);
        end += end == word;
        while ((*end & 0xC0) == 0x80) end++;
        char after = *end;
        *end = '\0';
        int separates = strspn(word, " ,") > 0;
        if (!(words && separates && LONG_SYMBOLS) && parse_symbol(word, &symbol))
            write_block(block++, (Value)symbol);
        else if (!separates)
            fail(1, "this is not a symbol of the input: ", word);
        *end = after;
    }
    if (!block) write_block(0, BLANK_SYMBOL);
}

static int64_t field_value(const void *owner, const FieldInfo *field) {
    const void *at = (const char *)owner + field->offset;
    if (field->size == 1) return *(const int8_t *)at;
    if (field->size == 2) return *(const int16_t *)at;
    return field->size == 4 ? *(const int32_t *)at : *(const int64_t *)at;
}

static void print_string(const char *text) {
    putchar('"');
    for (; *text; text++)
        printf(strchr("\"\\", *text) ? "\\%c" : (unsigned char)*text < 32 ? "\\u%04x" : "%c", *text);
    putchar('"');
}

static void print_field(const void *owner, const FieldInfo *field) {
    int64_t value = field_value(owner, field);
    if (value == EMPTY) printf("null");
    else if (field->kind == SYMBOL) print_string(SYMBOL_TEXTS[value]);
    else if (field->kind == BOOLEAN) printf(value ? "true" : "false");
    else printf("%" PRId64, value);
}

static int is_blank(int64_t index) {
    return !TRACK.name || field_value(&cells[index], &TRACK) == field_value(&BLANK, &TRACK);
}

static void print_report(const State *state, int halted) {
    printf("{\"steps\": %" PRId64 ", \"halted\": %s", progress.steps, halted ? "true" : "false");
    printf(", \"state\": {");
    for (const FieldInfo *field = STATE_FIELDS; field->name; field++) {
        if (field != STATE_FIELDS) printf(", ");
        print_string(field->name);
        printf(": ");
        print_field(state, field);
    }
    int64_t first = 0, stop = cell_count;
    while (stop > 0 && is_blank(stop - 1)) stop--;
    while (first < stop && is_blank(first)) first++;
    printf("}, \"head\": %" PRId64 ", \"tape\": [", progress.head - origin);
    for (int64_t i = first; i < stop; i++) {
        if (i > first) printf(", ");
        print_field(&cells[i], &TRACK);
    }
    printf("], \"tape_start\": %" PRId64 "}\n", stop ? first - origin : 0);
}

int main(int count, char **arguments) {
    char no_input[] = "", *input = no_input;
    int64_t most = INT64_MAX;
    for (int i = 1; i < count; i++) {
        const char *option = arguments[i];
        if (!strcmp(option, "--json")) continue;
        int known = ++i < count;
        if (known && !strcmp(option, "--input")) input = arguments[i];
        else if (!known || strcmp(option, "--max-steps") || !parse_integer(arguments[i], &most) || most < 0)
            fail(2, "the options are --input TEXT and --max-steps N, not ", option);
    }
    load_input(input);
    State state = START;
    for (;;) {
        ftmdsl_run(&progress, &state, cells, cell_count, most - progress.steps, 0);
        if (0 <= progress.head && progress.head < cell_count) break;
        grow(progress.head < 0);
    }
    State next_state = state, old_state = state;
    Cell next_cell = cells[progress.head], old_cell = next_cell;
    Visit visit, *journal = &visit;
    int move;
    const char *trap = "";
    Outcome next = transition(&next_state, &next_cell, &old_state, &old_cell, &journal, &move, &trap);
    print_report(&state, next == HALTED);
    free(cells);
    if (next == TRAPPED && progress.steps < most) fail(1, trap, "");
    return 0;
}
