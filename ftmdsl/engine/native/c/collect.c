/* Makes room in the heap: by growing it while it is small, and after that by collecting it.
 *
 * A collection keeps the tapes and states of the live runs, and the crossings that were used since
 * the last one. It slides them down in place, so it needs no memory of its own. */

static inline Id next_object(const Heap *heap, Id id) {
    return id + words_for(header(heap, id)->size) + 1;
}

static void index_objects(Heap *heap) {
    memset(heap->slots, 0, heap->slot_count * sizeof(Slot));
    for (Id id = 1; id < heap->top; id = next_object(heap, id)) {
        const Header *object = header(heap, id);
        int64_t key_size = object->kind == CROSSING ? sizeof(Question) : object->size;
        uint32_t hash = hash_of(at(heap, id), key_size);
        Slot *slot = first_slot(heap, hash);
        while (slot->id) slot = next_slot(heap, slot);
        *slot = (Slot){hash, id};
    }
}

/* If it fails, the heap is as it was. If not, the caller must index the objects. */
static bool grow(Heap *heap, int64_t limit) {
    int64_t words = limit + heap->reserve;
    /* An object takes at least two words, so at most three slots in four are ever used. */
    int64_t slot_count = words * 2 / 3;
    char *larger = realloc(heap->words, words * WORD);
    if (!larger) return false;
    heap->words = larger;
    Slot *slots = realloc(heap->slots, slot_count * sizeof(Slot));
    if (!slots) return false;
    heap->slots = slots;
    heap->slot_count = slot_count;
    heap->limit = limit;
    return true;
}

enum { MOST_REFERENCES = MOST_GROUPS + 3 };

/* The places where an object or a run refers to objects. Some may hold 0. */
typedef struct {
    int count;
    Id *place[MOST_REFERENCES];
} References;

static inline References references_of(const Heap *heap, Id id) {
    if (header(heap, id)->kind == BYTES) return (References){0};
    if (header(heap, id)->kind == PAIR) {
        Pair *pair = at(heap, id);
        return (References){2, {&pair->half[0], &pair->half[1]}};
    }
    Crossing *crossing = at(heap, id);
    Question *question = &crossing->question;
    return (References){7, {&question->blocks.half[0], &question->blocks.half[1], &question->state,
                            &crossing->blocks.half[0], &crossing->blocks.half[1], &crossing->state,
                            &crossing->reached}};
}

static References references_of_run(Run *run) {
    References found = {3, {&run->root.half[0], &run->root.half[1], &run->blank}};
    for (int group = 0; group < MOST_GROUPS; group++) {
        found.place[found.count++] = &run->state.part[group];
    }
    return found;
}

/* Marks an object and all that it refers to. Returns the words that are newly marked. */
static int64_t keep(Heap *heap, Id id) {
    if (!id || header(heap, id)->is_kept) return 0;
    header(heap, id)->is_kept = true;
    int64_t words = next_object(heap, id) - id;
    References references = references_of(heap, id);
    for (int i = 0; i < references.count; i++) words += keep(heap, *references.place[i]);
    return words;
}

static inline void redirect(const Heap *heap, References references) {
    for (int i = 0; i < references.count; i++) {
        Id *place = references.place[i];
        if (*place) *place = header(heap, *place)->scratch;
    }
}

static void collect(Heap *heap, Run *const *runs, int64_t count) {
    int64_t kept = 0;
    for (int64_t n = 0; n < count; n++) {
        References references = references_of_run(runs[n]);
        for (int i = 0; i < references.count; i++) kept += keep(heap, *references.place[i]);
    }
    for (Id id = 1; id < heap->top && kept < heap->limit / 3; id = next_object(heap, id)) {
        if (header(heap, id)->was_used) kept += keep(heap, id);
    }

    /* Each kept object notes its new number. Those that it refers to are older, so have theirs. */
    Id fresh = 1;
    for (Id id = 1; id < heap->top; id = next_object(heap, id)) {
        if (!header(heap, id)->is_kept) continue;
        header(heap, id)->scratch = fresh;
        fresh += next_object(heap, id) - id;
        redirect(heap, references_of(heap, id));
    }
    for (int64_t n = 0; n < count; n++) redirect(heap, references_of_run(runs[n]));

    for (Id id = 1, next; id < heap->top; id = next) {
        next = next_object(heap, id);
        Header object = *header(heap, id);
        if (!object.is_kept) continue;
        memmove(at(heap, object.scratch), at(heap, id), words_for(object.size) * WORD);
        *header(heap, object.scratch) = (Header){.size = object.size, .kind = object.kind};
    }
    heap->top = fresh - 1;
}

static inline int64_t at_most(int64_t number, int64_t most) {
    return number < most ? number : most;
}

/* `runs` must be all the runs of the memo that will be used again. */
Status ftmdsl_make_room(Memo *memo, Run *const *runs, int64_t count) {
    Heap *heap = &memo->heap;
    int64_t usual = memo->tuning.usual_bytes / WORD, most = memo->tuning.most_bytes / WORD;
    int64_t limit = heap->limit;
    if (limit < usual) {
        limit = at_most(4 * limit, usual);
    } else {
        collect(heap, runs, count);
    }
    /* Past its usual size, the heap grows only for the sake of the tapes. */
    while (heap->top > limit / 2 && limit < most) limit = at_most(2 * limit, most);
    bool has_memory = limit == heap->limit || grow(heap, limit);
    index_objects(heap);
    if (!has_memory) return NO_MEMORY;
    /* With less to spare, nearly all the time would go to collections. */
    return has_room(heap, limit / 4) ? DONE : HEAP_FULL;
}
