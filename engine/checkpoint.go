package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// checkpointVersion is the first byte of a saved run. The layout of checkpoint follows, and then a
// CRC-32C of all that.
const checkpointVersion = 1

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Why a checkpoint may not be restored, besides [ErrDamaged].
var (
	ErrOtherGraph = errors.New("the checkpoint is of another graph")
	ErrNewer      = errors.New("a later release wrote it; upgrade this program")
)

// CheckVersion accepts every version of a stored format from 1 up to the newest that this program
// writes. what names the format in the error, which wraps [ErrNewer] or [ErrDamaged].
func CheckVersion(what string, stored, newest int) error {
	switch {
	case stored < 1:
		return fmt.Errorf("%s has no version: %w", what, ErrDamaged)
	case stored > newest:
		return fmt.Errorf("%s has version %d, and this program reads up to %d: %w", what, stored, newest, ErrNewer)
	}
	return nil
}

// Save appends a checkpoint of the run to dst.
func (r *Run) Save(dst []byte) (saved []byte, err error) {
	defer contain(&err)
	saved, err = SaveState(append(dst, checkpointVersion), checkpoint{r}, checkpointVersion)
	if err != nil {
		return nil, err
	}
	return binary.LittleEndian.AppendUint32(saved, crc32.Checksum(saved[len(dst):], castagnoli)), nil
}

// Restore returns a run of g that goes on from a checkpoint of this release or an earlier one.
func (g *Graph) Restore(saved []byte, options Options) (*Run, error) {
	r := g.Start(options)
	if err := r.load(saved, nil); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Dump lists what a checkpoint of g holds, as [DumpState] does.
func (g *Graph) Dump(saved []byte) (string, error) {
	r := g.Start(Options{})
	defer r.Close()
	d := new(dump)
	err := r.load(saved, d)
	return d.text(), err
}

func (r *Run) load(saved []byte, d *dump) (err error) {
	defer contain(&err)
	end := len(saved) - crc32.Size
	if end < 1 || crc32.Checksum(saved[:end], castagnoli) != binary.LittleEndian.Uint32(saved[end:]) {
		return ErrDamaged
	}
	version := int(saved[0])
	if err := CheckVersion("the checkpoint", version, checkpointVersion); err != nil {
		return err
	}
	return loadState(saved[1:end], checkpoint{r}, version, d)
}

// checkpoint is the layout of a run. The graph says how many ports and nodes there are.
type checkpoint struct{ *Run }

func (c checkpoint) State(s *State) {
	hash := c.graph.Hash()
	s.Field("graph", &hash)
	if hash != c.graph.Hash() {
		s.Fail(ErrOtherGraph)
	}
	for i := range c.ports {
		s.Field("port", &c.ports[i])
	}
	for i := range c.nodes {
		s.Field(c.nodes[i].Spec.Name, &c.nodes[i])
	}
}

func (p *port) State(s *State) {
	s.Field("format", &p.format)
	s.Field("index", &p.frame.Index)
	s.Field("through", &p.frame.Through)
	s.Field("status", &p.frame.Status)
	s.Field("delay", &p.delay)
	s.Field("lookback", &p.lookback)
	s.Field("latest", &p.latest)
	if p.frame.Status > Ended {
		s.Fail(ErrDamaged)
	}
}

func (q *queue) State(s *State) {
	s.Field("offset", &q.offset)
	s.Field("index", &q.held.Index)
	s.Field("samples", &q.held.Samples)
	s.Field("events", &q.held.Events)
}

func (n *instance) State(s *State) {
	s.Field("formats", &n.formats)
	s.Field("unfit", &n.unfit)
	if len(n.formats) == 0 { // it is not running
		n.formats = nil
		return
	}
	alive := n.node != nil
	version := n.Spec.Version
	s.Field("queues", &n.queues)
	s.Field("mark", &n.mark)
	s.Field("backoff", &n.backoff)
	s.Field("retry_at", &n.retryAt)
	s.Field("alive", &alive)
	s.Field("version", &version)
	if !n.consistent() {
		s.Fail(ErrDamaged)
	}
	if s.err == nil && alive {
		n.nodeState(s, version)
	}
}

// consistent reports whether the formats and queues fit the step, which a damaged state's may not.
func (n *instance) consistent() bool {
	for _, f := range n.formats {
		if f.Rate != 0 && !validRate(f.Rate) {
			return false
		}
	}
	return len(n.formats) == len(n.from) && (len(n.from) == 1 || len(n.queues) == n.queueCount())
}

// nodeState saves the node under its own version, or builds it and restores it.
func (n *instance) nodeState(s *State, version int) {
	if version > n.Spec.Version { // a Spec's versions may begin at 0
		s.Fail(fmt.Errorf("its state has version %d, and this program reads up to %d: %w", version, n.Spec.Version, ErrNewer))
	} else if s.loading {
		_, err := n.build(n.formats, n.mark)
		s.Fail(err)
	}
	outer := s.version
	s.version = version
	s.Field("state", n.node)
	s.version = outer
	if s.err != nil {
		s.err = n.locate(s.err)
	}
}
