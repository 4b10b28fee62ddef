package wire

import (
	"slices"
	"sync"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// Codec is gRPC's usual encoding with other buffers. gRPC's own codec clears a whole mebibyte for
// any message over 32 KiB, four times in a call, which takes longer than sending a window.
type Codec struct{}

// Name returns the content subtype.
func (Codec) Name() string { return "proto" }

// Marshal encodes a proto.Message.
func (Codec) Marshal(v any) (mem.BufferSlice, error) {
	m := v.(proto.Message)
	size := proto.Size(m)
	if mem.IsBelowBufferPoolingThreshold(size) {
		data, err := proto.Marshal(m)
		return mem.BufferSlice{mem.SliceBuffer(data)}, err
	}
	buffer := buffers.Get(size)
	_, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend((*buffer)[:0], m)
	return mem.BufferSlice{mem.NewBuffer(buffer, &buffers)}, err
}

// Unmarshal decodes a proto.Message.
func (Codec) Unmarshal(data mem.BufferSlice, v any) error {
	whole := data.MaterializeToBuffer(&buffers)
	defer whole.Free()
	return proto.Unmarshal(whole.ReadOnlyData(), v.(proto.Message))
}

// dirtyPool is a mem.BufferPool for buffers that are overwritten whole.
type dirtyPool struct{ free sync.Pool }

var buffers dirtyPool

func (p *dirtyPool) Get(length int) *[]byte {
	buffer, ok := p.free.Get().(*[]byte)
	if !ok {
		buffer = new([]byte)
	}
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return buffer
}

func (p *dirtyPool) Put(buffer *[]byte) { p.free.Put(buffer) }
