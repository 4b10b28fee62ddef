package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// checkpointVersion is the first byte of a saved run. The graph's hash, the ports and the nodes
// follow as State writes them, and then a CRC-32C of all that.
const checkpointVersion = 1

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrOtherGraph is returned by Restore for a checkpoint that another graph wrote.
var ErrOtherGraph = errors.New("the checkpoint is of another graph")

// Save appends a checkpoint of the run to dst.
func (r *Run) Save(dst []byte) (saved []byte, err error) {
	defer contain(&err)
	saved, err = SaveState(append(dst, checkpointVersion), checkpoint{r}, checkpointVersion)
	if err != nil {
		return nil, err
	}
	return binary.LittleEndian.AppendUint32(saved, crc32.Checksum(saved[len(dst):], castagnoli)), nil
}

// Restore returns a run of g that goes on from a checkpoint.
func (g *Graph) Restore(saved []byte, options Options) (*Run, error) {
	end := len(saved) - crc32.Size
	if end < 1 || crc32.Checksum(saved[:end], castagnoli) != binary.LittleEndian.Uint32(saved[end:]) {
		return nil, errDamaged
	}
	if saved[0] != checkpointVersion {
		return nil, fmt.Errorf("the checkpoint has version %d, and this program reads %d; upgrade it", saved[0], checkpointVersion)
	}
	r := g.Start(options)
	if err := r.load(saved[1:end]); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Run) load(data []byte) (err error) {
	defer contain(&err)
	return LoadState(data, checkpoint{r}, checkpointVersion)
}

type checkpoint struct{ *Run }

func (c checkpoint) State(s *State) {
	hash := c.graph.Hash()
	if s.Fields(&hash); hash != c.graph.Hash() {
		s.Fail(ErrOtherGraph)
	}
	for i := range c.ports {
		p := &c.ports[i]
		s.Fields(&p.format, &p.frame.Index, &p.frame.Through, &p.frame.Status, &p.delay, &p.lookback, &p.latest)
		if p.frame.Status > Ended {
			s.Fail(errDamaged)
		}
	}
	for i := range c.nodes {
		s.Fields(&c.nodes[i])
	}
}

func (n *instance) State(s *State) {
	formats, alive, version := n.formats, n.node != nil, n.Spec.Version
	s.Fields(&formats, &n.unfit)
	if len(formats) == 0 {
		return
	}
	s.Fields(&n.queues, &n.mark, &n.rest, &n.restUntil, &alive, &version)
	for _, f := range formats {
		if f.Rate != 0 && !(f.Rate >= minRate && f.Rate <= maxRate) {
			s.Fail(errDamaged)
		}
	}
	if len(formats) != len(n.from) || len(n.from) > 1 && len(n.queues) != n.reach() {
		s.Fail(errDamaged)
	}
	n.formats = formats
	if s.err != nil || !alive {
		return
	}
	if version > n.Spec.Version {
		s.Fail(n.locate(fmt.Errorf("its state has version %d, and this program reads up to %d; upgrade it", version, n.Spec.Version)))
		return
	}
	if s.loading {
		if _, err := n.build(formats); err != nil {
			s.Fail(n.locate(err))
			return
		}
	}
	outer := s.version
	s.version = version
	if n.node.State(s); s.err != nil {
		s.err = n.locate(s.err)
	}
	s.version = outer
}
