/* These come last, so that their macros cannot collide with the names of fields. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EMPTY_SET_SIGN "\xE2\x88\x85"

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

/* Digits with an optional minus: no plus, space or leading zero. */
static int parse_integer(const char *word, int64_t *value) {
    const char *digits = word + (*word == '-');
    if (!*digits || digits[strspn(digits, "0123456789")] || (*digits == '0' && digits[1])) return 0;
    errno = 0;
    *value = strtoll(word, NULL, 10);
    return !errno;
}

static int parse_symbol(const char *word, int64_t *value) {
    int known = 0;
    if (INPUT_KIND == SYMBOL) {
        for (int i = 0; SYMBOL_TEXTS[i] && !known; i++)
            if (!strcmp(SYMBOL_TEXTS[i], word)) *value = i, known = 1;
    } else if (INPUT_KIND == BOOLEAN) {
        *value = !strcmp(word, "true") || !strcmp(word, "1");
        known = *value || !strcmp(word, "false") || !strcmp(word, "0");
    } else {
        known = parse_integer(word, value) && *value != EMPTY;
    }
    if (known && is_input_symbol(*value)) return 1;
    *value = EMPTY;
    int means_empty = !strcmp(word, "empty") || !strcmp(word, "_") || !strcmp(word, EMPTY_SET_SIGN);
    return means_empty && is_input_symbol(EMPTY);
}

static void write_block(int64_t block, Value symbol) {
    while (cell_count < (block + 1) * BLOCK_CELLS) grow(0);
    for (int64_t offset = 0; offset < BLOCK_CELLS; offset++)
        if (!write_input(&cells[block * BLOCK_CELLS + offset], symbol, block, offset))
            fail(1, "the encoding rule traps", "");
}

/* The text is UTF-8, in which each later byte of a character starts with the bits 10. */
static char *after_character(char *text) {
    do text++;
    while ((*text & 0xC0) == 0x80);
    return text;
}

/* A comma, or any character that Python takes for white space. */
static int is_separator(char *text) {
    int length = (int)(after_character(text) - text);
    if (length > 3) return 0;
    long code = (unsigned char)*text & (length == 1 ? 0xFF : 0xFF >> (length + 1));
    for (int i = 1; i < length; i++) code = code << 6 | (text[i] & 0x3F);
    return code == ',' || (9 <= code && code <= 13) || (28 <= code && code <= 32) || code == 0x85
        || code == 0xA0 || code == 0x1680 || (0x2000 <= code && code <= 0x200A) || code == 0x2028
        || code == 0x2029 || code == 0x202F || code == 0x205F || code == 0x3000;
}

typedef enum { EVERY_CHARACTER, CHARACTERS_BETWEEN_SEPARATORS, WORDS } Splitting;

/* Whether every piece of the text is a symbol. When writing, one that is not is an error. */
static int read_pieces(char *text, Splitting splitting, int writing) {
    int64_t block = 0, symbol;
    for (char *piece = text, *end; *piece; piece = end) {
        int separates = is_separator(piece);
        end = after_character(piece);
        if (splitting == WORDS && separates) continue;
        while (splitting == WORDS && *end && !is_separator(end)) end = after_character(end);
        char after = *end;
        *end = '\0';
        int known = parse_symbol(piece, &symbol);
        int is_mistake = !known && !(separates && splitting == CHARACTERS_BETWEEN_SEPARATORS);
        if (is_mistake && writing) fail(1, "this is not a symbol of the input: ", piece);
        *end = after;
        if (is_mistake) return 0;
        if (known && writing) write_block(block++, (Value)symbol);
    }
    if (writing && !block) write_block(0, BLANK_SYMBOL);
    return 1;
}

/* As `ftmdsl run` reads it: a character a cell or, where symbols are longer, a word a cell.
 * The other way is taken if only that makes symbols of the whole text. */
static void load_input(char *text) {
    int all_characters = read_pieces(text, EVERY_CHARACTER, 0);
    int all_words = read_pieces(text, WORDS, 0);
    int prefers_words = LONG_SYMBOLS && INPUT_KIND != BOOLEAN;
    int by_words = prefers_words ? all_words || !all_characters : all_words && !all_characters;
    read_pieces(text, by_words ? WORDS : CHARACTERS_BETWEEN_SEPARATORS, 1);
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

static void print_report(const State *state, int halted{{ ", int accepted" if model.has_verdicts }}) {
    printf("{\"steps\": %" PRId64 ", \"halted\": %s", progress.steps, halted ? "true" : "false");
{% if model.has_verdicts %}
    printf(", \"accepted\": %s", accepted ? "true" : "false");
{% endif %}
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
    int64_t nonblank = 0;
    for (int64_t i = first; i < stop; i++) {
        nonblank += !is_blank(i);
        if (i > first) printf(", ");
        print_field(&cells[i], &TRACK);
    }
    printf("], \"tape_start\": %" PRId64, stop ? first - origin : 0);
    printf(", \"nonblank\": %" PRId64 "}\n", nonblank);
}

/* Takes `--name value` or `--name=value` from the arguments at `*next`, if it is there. */
static int take_option(const char *name, char ***next, char **value) {
    size_t length = strlen(name);
    char *argument = **next, *found;
    if (strncmp(argument, name, length)) return 0;
    if (argument[length] == '=') found = argument + length + 1;
    else if (!argument[length] && (*next)[1]) found = *++*next;
    else return 0;
    if (*value && strcmp(*value, found)) fail(2, "two values are given for ", name);
    *value = found;
    return 1;
}

int main(int count, char **arguments) {
    char no_input[] = "", *input = NULL, *limit = NULL;
    for (char **next = arguments + 1; next < arguments + count; next++) {
        int known = !strcmp(*next, "--json") || take_option("--input", &next, &input)
            || take_option("--max-steps", &next, &limit);
        if (!known) fail(2, "the options are --input TEXT and --max-steps N, not ", *next);
    }
    int64_t most = INT64_MAX;
    if (limit) {
        char *end;
        errno = 0;
        most = strtoll(limit, &end, 10);
        if (!*limit || *end || errno || most < 0) fail(2, "--max-steps takes a count, not ", limit);
    }
    load_input(input ? input : no_input);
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
{% if model.has_verdicts %}
    /* At `accept` and `reject`, the step leaves that word in place of a trap's message. */
    print_report(&state, next == HALTED, next == HALTED && !strcmp(trap, "accept"));
{% else %}
    print_report(&state, next == HALTED);
{% endif %}
    free(cells);
    if (fflush(stdout) || ferror(stdout)) fail(1, "cannot write the report", "");
    if (next == TRAPPED && progress.steps < most) fail(1, trap, "");
    return 0;
}
