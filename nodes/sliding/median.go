package sliding

// The halves of a median's samples.
const (
	lower = iota
	upper
)

// median is a queue of two heaps, one for each half of the samples. Both have their least key on
// top, so the lower half's keys are its samples negated. container/heap would allocate for each sample.
type median struct {
	heaps          [2][]entry
	places         []position // a ring, with a slot for each sample in the order of arrival
	oldest, vacant int        // slots
}

type entry struct {
	key  float64
	slot int
}

// position says where a sample is: at heaps[half][index].
type position struct{ half, index int }

func (m *median) reset(int64) {
	m.heaps[lower] = m.heaps[lower][:0]
	m.heaps[upper] = m.heaps[upper][:0]
	m.oldest = m.vacant
}

func (m *median) push(x float64) {
	if len(m.heaps[lower]) > 0 && x < -m.heaps[lower][0].key {
		m.insert(lower, entry{-x, m.vacant})
	} else {
		m.insert(upper, entry{x, m.vacant})
	}
	m.vacant = (m.vacant + 1) % len(m.places)
}

func (m *median) pop() {
	m.remove(m.places[m.oldest])
	m.oldest = (m.oldest + 1) % len(m.places)
}

func (m *median) statistic() float64 {
	for len(m.heaps[lower]) > len(m.heaps[upper]) {
		m.moveTop(lower, upper)
	}
	for len(m.heaps[upper]) > len(m.heaps[lower])+1 {
		m.moveTop(upper, lower)
	}
	middle := m.heaps[upper][0].key
	if len(m.heaps[lower]) == len(m.heaps[upper]) {
		middle = (middle - m.heaps[lower][0].key) / 2
	}
	if middle == 0 {
		return 0 // −0 ties with 0, and which is on top depends on the past
	}
	return middle
}

func (m *median) moveTop(from, to int) {
	top := m.heaps[from][0]
	m.remove(position{from, 0})
	m.insert(to, entry{-top.key, top.slot})
}

func (m *median) insert(half int, e entry) {
	m.heaps[half] = append(m.heaps[half], e)
	m.sift(half, len(m.heaps[half])-1, e)
}

func (m *median) remove(p position) {
	heap := m.heaps[p.half]
	last := len(heap) - 1
	m.heaps[p.half] = heap[:last]
	if p.index < last {
		m.sift(p.half, p.index, heap[last])
	}
}

// sift fills the hole at index i of a heap with e, moving the hole up or down until e fits.
func (m *median) sift(half, i int, e entry) {
	heap := m.heaps[half]
	put := func(e entry) {
		heap[i] = e
		m.places[e.slot] = position{half, i}
	}
	for parent := (i - 1) / 2; i > 0 && e.key < heap[parent].key; parent = (i - 1) / 2 {
		put(heap[parent])
		i = parent
	}
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) && heap[child+1].key < heap[child].key {
			child++
		}
		if e.key <= heap[child].key {
			break
		}
		put(heap[child])
		i = child
	}
	put(e)
}
