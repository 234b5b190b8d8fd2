/* Makes room in the heap: by growing it while it is small, and after that by collecting it.
 *
 * A collection marks the tapes and states of the live runs, and the crossings that were used since
 * the last one. It slides them down in place, and then the index is made again.
 *
 * On a large heap this takes seconds, so it is done in slices, between which Python can see Ctrl-C.
 * Meanwhile the runs can be read and copied. Nothing can be added, because the heap has no room. */

static inline Id next_object(const Heap *heap, Id id) {
    return id + words_for(header(heap, id)->size) + 1;
}

static inline int64_t at_most(int64_t number, int64_t most) {
    return number < most ? number : most;
}

/* The index */

static void forget_index(Heap *heap) {
    heap->most_objects = heap->cleared_slots = 0;
    heap->unindexed = 1;
}

/* Goes on from where it was. False if the slice ended first. */
static bool make_index(Heap *heap, Slice *slice) {
    while (heap->cleared_slots < heap->slot_count) {
        int64_t count = at_most(heap->slot_count - heap->cleared_slots, WORK_BETWEEN_CLOCKS);
        memset(heap->slots + heap->cleared_slots, 0, count * sizeof(Slot));
        heap->cleared_slots += count;
        if (is_over(slice, count)) return false;
    }
    while (heap->unindexed < heap->top) {
        Id id = heap->unindexed;
        const Header *object = header(heap, id);
        uint32_t hash = hash_of(object->kind, at(heap, id), object->size);
        Slot *slot = first_slot(heap, hash);
        while (*slot) slot = next_slot(heap, slot);
        *slot = tag_of(hash) | id;
        heap->unindexed = next_object(heap, id);
        if (is_over(slice, heap->unindexed - id)) return false;
    }
    heap->unindexed = 0;
    heap->most_objects = (heap->slot_count - heap->reserve) / 2;
    return true;
}

/* Growing. If it fails, the heap is as it was. */

static bool grow_words(Heap *heap, int64_t limit) {
    char *words = realloc(heap->words, (limit + heap->reserve) * WORD);
    if (!words) return false;
    heap->words = words;
    heap->limit = limit;
    return true;
}

/* The index is read at random. With pages of the usual size, nearly every look at a large one
 * would first have to look up its page. This is only advice, so it does not matter if it fails. */
static void ask_for_huge_pages(void *memory, int64_t size) {
#ifdef MADV_HUGEPAGE
    const uintptr_t page = 1 << 21, start = (uintptr_t)memory;
    uintptr_t first = (start + page - 1) / page * page, stop = (start + size) / page * page;
    if (first < stop) madvise((void *)first, stop - first, MADV_HUGEPAGE);
#endif
    (void)memory, (void)size;
}

/* An object takes at least two words, so with a slot for each word at most half are ever used. */
static bool grow_index(Heap *heap, int64_t objects) {
    int64_t count = at_most(2 * objects, heap->limit) + heap->reserve;
    if (count <= heap->slot_count) return true;
    Slot *slots = malloc(count * sizeof(Slot));
    if (!slots) return false;
    ask_for_huge_pages(slots, count * sizeof(Slot));
    free(heap->slots);
    heap->slots = slots;
    heap->slot_count = count;
    forget_index(heap);
    return true;
}

/* Collecting */

enum { MOST_REFERENCES = MOST_GROUPS + 3, PAGE_WORDS = 64 };

/* The places where an object or a run refers to objects. Some may hold 0. */
typedef struct {
    int count;
    Id *place[MOST_REFERENCES];
} References;

ALWAYS_INLINE void find_references(const Heap *heap, Id id, References *found) {
    found->count = 0;
    if (header(heap, id)->kind == BYTES) return;
    Pair *pair = at(heap, id); /* A crossing starts with one too. */
    found->place[found->count++] = &pair->half[0];
    found->place[found->count++] = &pair->half[1];
    if (header(heap, id)->kind == PAIR) return;
    Crossing *crossing = at(heap, id);
    found->place[found->count++] = &crossing->blocks.half[0];
    found->place[found->count++] = &crossing->blocks.half[1];
    found->place[found->count++] = &crossing->question.state;
    found->place[found->count++] = &crossing->state;
    found->place[found->count++] = &crossing->reached;
}

static References references_of_run(Run *run) {
    References found = {3, {&run->root.half[0], &run->root.half[1], &run->blank}};
    for (int group = 0; group < MOST_GROUPS; group++) {
        found.place[found.count++] = &run->state.part[group];
    }
    return found;
}

/* The marks for PAGE_WORDS words. They are far smaller than the heap, and give an object's new
 * number without a look at the object, which would mostly miss the processor's cache. */
typedef struct {
    uint64_t marks; /* a bit for each word of each kept object, its header included */
    int64_t kept_before;
} Page;

struct Collection {
    int64_t kept_words;
    Id unvisited; /* the first object that may be a used crossing, and not yet kept */
    Page page[];
};

static inline int64_t page_count(const Heap *heap) { return heap->top / PAGE_WORDS + 1; }

static inline bool is_kept(const Collection *collection, int64_t word) {
    return collection->page[word / PAGE_WORDS].marks >> word % PAGE_WORDS & 1;
}

/* Marks all that an object refers to, and only then the object. So if the slice ends first, and
 * false is returned, another call passes over what is done and takes up the rest. */
static bool keep(Heap *heap, Id id, Slice *slice) {
    Collection *collection = heap->collection;
    if (!id || is_kept(collection, id)) return true;
    References references;
    find_references(heap, id, &references);
    for (int i = references.count; i-- > 0;) { /* The last is mostly the nearest in memory. */
        if (!keep(heap, *references.place[i], slice)) return false;
    }
    int64_t words = next_object(heap, id) - id;
    for (int64_t word = id - 1; word < id - 1 + words; word++) {
        collection->page[word / PAGE_WORDS].marks |= (uint64_t)1 << word % PAGE_WORDS;
    }
    collection->kept_words += words;
    return !is_over(slice, words);
}

static bool mark(Heap *heap, Run *const *runs, int64_t count, Slice *slice) {
    Collection *collection = heap->collection;
    for (int64_t n = 0; n < count; n++) {
        References references = references_of_run(runs[n]);
        for (int i = 0; i < references.count; i++) {
            if (!keep(heap, *references.place[i], slice)) return false;
        }
    }
    while (collection->unvisited < heap->top && collection->kept_words < heap->limit / 3) {
        Id id = collection->unvisited;
        if (header(heap, id)->was_used && !keep(heap, id, slice)) return false;
        collection->unvisited = next_object(heap, id);
        if (is_over(slice, 1)) return false;
    }
    return true;
}

static inline int count_bits(uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}

/* An object's new number is the count of kept words before it. That also leaves 0 as it is. */
ALWAYS_INLINE void redirect(const Collection *collection, const References *references) {
    for (int i = 0; i < references->count; i++) {
        Id id = *references->place[i];
        uint64_t earlier = ((uint64_t)1 << id % PAGE_WORDS) - 1;
        *references->place[i] = collection->page[id / PAGE_WORDS].kept_before
                                + count_bits(collection->page[id / PAGE_WORDS].marks & earlier);
    }
}

/* The one part that cannot pause, since no run can be read while it is half done. It is a single
 * pass in the order of memory. */
static void slide(Heap *heap, Run *const *runs, int64_t count) {
    Collection *collection = heap->collection;
    for (int64_t n = 0, kept = 0; n < page_count(heap); n++) {
        collection->page[n].kept_before = kept;
        kept += count_bits(collection->page[n].marks);
    }
    for (int64_t n = 0; n < count; n++) {
        References references = references_of_run(runs[n]);
        redirect(collection, &references);
    }
    int64_t to = 0, objects = 0;
    for (int64_t from = 0; from < heap->top;) {
        if (!is_kept(collection, from)) {
            from++;
            continue;
        }
        Id id = from + 1;
        int64_t words = next_object(heap, id) - id;
        header(heap, id)->was_used = false;
        /* Until the first gap nothing moves, and so nothing that is referred to does. */
        if (to < from) {
            References references;
            find_references(heap, id, &references);
            redirect(collection, &references);
            for (int64_t i = 0; i < words; i++) memcpy(at(heap, to + i), at(heap, from + i), WORD);
        }
        from += words;
        to += words;
        objects++;
    }
    heap->top = to;
    heap->objects = objects;
}

static Status collect(Heap *heap, Run *const *runs, int64_t count, Slice *slice) {
    if (!heap->collection) {
        heap->collection = calloc(1, sizeof(Collection) + page_count(heap) * sizeof(Page));
        if (!heap->collection) return NO_MEMORY;
        heap->collection->unvisited = 1;
        heap->most_objects = 0;
    }
    if (!mark(heap, runs, count, slice)) return PAUSED;
    slide(heap, runs, count);
    free(heap->collection);
    heap->collection = NULL;
    forget_index(heap);
    return DONE;
}

static Status free_words(Memo *memo, Run *const *runs, int64_t count, Slice *slice) {
    Heap *heap = &memo->heap;
    int64_t usual = memo->tuning.usual_bytes / WORD, most = memo->tuning.most_bytes / WORD;
    int64_t limit = heap->limit;
    if (limit < usual) {
        limit = at_most(8 * limit, usual);
    } else {
        Status status = collect(heap, runs, count, slice);
        if (status != DONE) return status;
    }
    /* Past its usual size, the heap grows only for the sake of the tapes. */
    while (heap->top > limit / 2 && limit < most) limit = at_most(2 * limit, most);
    if (limit > heap->limit && !grow_words(heap, limit)) return NO_MEMORY;
    /* With less to spare, nearly all the time would go to collections. */
    return heap->top + limit / 4 < limit ? DONE : HEAP_FULL;
}

/* `runs` must be all the runs of the memo that will be used again. If this is PAUSED, the call that
 * needed room will ask for it again. */
Status ftmdsl_make_room(Memo *memo, Run *const *runs, int64_t count) {
    Heap *heap = &memo->heap;
    Slice slice = begin_slice(memo);
    if (!heap->unindexed) {
        if (heap->collection || heap->top + heap->wanted.words >= heap->limit) {
            Status status = free_words(memo, runs, count, &slice);
            if (status != DONE) return status;
        }
        int64_t objects = heap->objects + heap->wanted.objects;
        bool is_crowded = objects >= (heap->slot_count - heap->reserve) / 2;
        if (is_crowded && !grow_index(heap, 4 * objects)) return NO_MEMORY;
    }
    heap->wanted = (Amount){0};
    return !heap->unindexed || make_index(heap, &slice) ? DONE : PAUSED;
}
