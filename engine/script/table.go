package script

import (
	"errors"
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

const (
	maxState      = 1 << 20 // bytes, counting 16 for each key and value
	maxStateDepth = 32
)

// table is the state of a node written in Lua: numbers, texts, flags, arrays and tables of those.
type table struct{ *lua.LTable }

// What a stored value begins with.
const (
	tagNil = iota
	tagFlag
	tagNumber
	tagText
	tagTable
	tagSeen // a table stored earlier, by its number
	tagArray
)

var errNotPlain = errors.New("the state holds a function or a port, which cannot be saved; keep only numbers, texts, flags, arrays and tables there")

func (t *table) State(s *engine.State) {
	c := tableCodec{state: s, numbers: map[*lua.LTable]int{}}
	v := lua.LNil
	if t.LTable != nil {
		v = t.LTable
	}
	if s.Loading() {
		t.LTable, _ = c.load(0).(*lua.LTable)
	} else {
		c.save(v, 0)
	}
}

// rebuild checks the state and replaces it by a copy, since gopher-lua never frees a deleted key.
func (t *table) rebuild() error {
	saved, err := engine.SaveState(nil, t, 1)
	if err != nil {
		return err
	}
	return engine.LoadState(saved, t, 1)
}

type tableCodec struct {
	state   *engine.State
	numbers map[*lua.LTable]int
	tables  []*lua.LTable
	size    int
}

// fits counts bytes against the limits.
func (c *tableCodec) fits(bytes, depth int) bool {
	c.size += bytes
	if c.size > maxState || depth > maxStateDepth {
		c.state.Fail(fmt.Errorf("the state is past its memory limit of %d KiB or nested more than %d deep; drop what is no longer needed",
			maxState>>10, maxStateDepth))
		return false
	}
	return true
}

// holes is what a key costs beyond itself: gopher-lua fills an array up to its largest index.
func holes(k lua.LValue, reached *int) int {
	n, ok := k.(lua.LNumber)
	if !ok || n != lua.LNumber(int(n)) || int(n) <= *reached || int(n) >= lua.MaxArrayIndex {
		return 0
	}
	skipped := int(n) - *reached - 1
	*reached = int(n)
	return 16 * skipped
}

func (c *tableCodec) save(v lua.LValue, depth int) {
	put := func(tag int, value any) {
		c.state.Field("tag", &tag)
		if value != nil {
			c.state.Field("value", value)
		}
	}
	if !c.fits(16, depth) {
		return
	}
	switch v := v.(type) {
	case *lua.LNilType:
		put(tagNil, nil)
	case lua.LBool:
		put(tagFlag, &v)
	case lua.LNumber:
		put(tagNumber, &v)
	case lua.LString:
		if c.fits(len(v), depth) {
			put(tagText, &v)
		}
	case *lua.LTable:
		if number, seen := c.numbers[v]; seen {
			put(tagSeen, &number)
			return
		}
		c.numbers[v] = len(c.numbers)
		put(tagTable, nil)
		reached := 0
		for _, k := range sortedKeys(v, func() {}) {
			c.fits(holes(k, &reached), depth)
			c.save(k, depth+1)
			c.save(v.RawGet(k), depth+1)
		}
		put(tagNil, nil)
	default:
		x, isArray := arrayOf(v)
		if !isArray {
			c.state.Fail(errNotPlain)
		} else if c.fits(x.bytes(), depth) {
			put(tagArray, (*[]float64)(&x))
		}
	}
}

func (c *tableCodec) load(depth int) lua.LValue {
	var tag int
	c.state.Field("tag", &tag)
	if tag == tagNil || !c.fits(16, depth) {
		return lua.LNil
	}
	switch tag {
	case tagFlag:
		return loadAs[lua.LBool](c.state)
	case tagNumber:
		return loadAs[lua.LNumber](c.state)
	case tagText:
		return loadAs[lua.LString](c.state)
	case tagArray:
		return newArray(loadAs[[]float64](c.state))
	case tagTable:
		t, reached := &lua.LTable{Metatable: lua.LNil}, 0
		c.tables = append(c.tables, t)
		for k := c.load(depth + 1); k != lua.LNil && c.fits(holes(k, &reached), depth); k = c.load(depth + 1) {
			t.RawSet(k, c.load(depth+1))
		}
		return t
	case tagSeen:
		if number := loadAs[int](c.state); number >= 0 && number < len(c.tables) {
			return c.tables[number]
		}
	}
	c.state.Fail(engine.ErrDamaged)
	return lua.LNil
}

func loadAs[T any](s *engine.State) (v T) {
	s.Field("value", &v)
	return v
}
