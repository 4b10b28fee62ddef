package wire

import (
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
)

// EncodeSpec returns the description of a spec.
func EncodeSpec(s *engine.Spec) *pb.Spec {
	m := &pb.Spec{
		Kind: string(s.Kind()), Name: s.Name, Help: s.Help, Checks: s.Check != nil,
		Output: string(s.Output), Fields: encodeFields(s.Fields), Version: int64(s.Version),
		Traits: &pb.Traits{
			ChangesRate: s.Traits.ChangesRate, NeedsWhole: s.Traits.NeedsWhole,
			DependsOnUnit: s.Traits.DependsOnUnit, ReportsStatus: s.Traits.ReportsStatus,
			AddsGaps: s.Traits.AddsGaps, MovesGaps: s.Traits.MovesGaps,
		},
	}
	for _, p := range s.Params {
		m.Params = append(m.Params, &pb.Param{
			Name: p.Name, Help: p.Help, Type: string(p.Type), Unit: p.Unit, Default: EncodeValue(p.Default),
			Required: p.Required, Min: p.Min, Max: p.Max, Choices: p.Choices,
		})
	}
	for _, in := range s.Inputs {
		m.Inputs = append(m.Inputs, &pb.Inlet{
			Name: in.Name, Help: in.Help, Type: string(in.Type), Optional: in.Optional, Awaited: in.Awaited,
			Paired: in.Paired, Needs: in.Needs,
		})
	}
	for _, out := range s.Further {
		m.Further = append(m.Further, &pb.Outlet{Name: out.Name, Help: out.Help, Type: string(out.Type), Fields: encodeFields(out.Fields)})
	}
	return m
}

// DecodeSpec returns the spec that m describes, without its constructor and Check. Yields and
// Fingerprint do not travel: with them a plugin could give its name away, or take over another node's state.
func DecodeSpec(m *pb.Spec) *engine.Spec {
	s := &engine.Spec{
		Name: m.Name, Help: m.Help, Output: engine.Type(m.Output), Fields: decodeFields(m.Fields), Version: int(m.Version),
		Traits: engine.Traits{
			ChangesRate: m.Traits.GetChangesRate(), NeedsWhole: m.Traits.GetNeedsWhole(),
			DependsOnUnit: m.Traits.GetDependsOnUnit(), ReportsStatus: m.Traits.GetReportsStatus(),
			AddsGaps: m.Traits.GetAddsGaps(), MovesGaps: m.Traits.GetMovesGaps(),
		},
	}
	for _, p := range m.Params {
		s.Params = append(s.Params, engine.Param{
			Name: p.Name, Help: p.Help, Type: engine.ParamType(p.Type), Unit: p.Unit, Default: DecodeValue(p.Default),
			Required: p.Required, Min: p.Min, Max: p.Max, Choices: p.Choices,
		})
	}
	for _, in := range m.Inputs {
		s.Inputs = append(s.Inputs, engine.Inlet{
			Name: in.Name, Help: in.Help, Type: engine.Type(in.Type), Optional: in.Optional, Awaited: in.Awaited,
			Paired: in.Paired, Needs: in.Needs,
		})
	}
	for _, out := range m.Further {
		s.Further = append(s.Further, engine.Outlet{Name: out.Name, Help: out.Help, Type: engine.Type(out.Type), Fields: decodeFields(out.Fields)})
	}
	return s
}

func encodeFields(fields []engine.FieldDoc) (m []*pb.FieldDoc) {
	for _, f := range fields {
		m = append(m, &pb.FieldDoc{Name: f.Name, Unit: f.Unit, Help: f.Help})
	}
	return m
}

func decodeFields(m []*pb.FieldDoc) (fields []engine.FieldDoc) {
	for _, f := range m {
		fields = append(fields, engine.FieldDoc{Name: f.Name, Unit: f.Unit, Help: f.Help})
	}
	return fields
}

// EncodeValue returns a default or an argument as a message. A method goes by its name.
func EncodeValue(v any) *pb.Value {
	switch v := v.(type) {
	case int:
		return EncodeValue(float64(v))
	case float64:
		return &pb.Value{Value: &pb.Value_Number{Number: v}}
	case []float64:
		return &pb.Value{Value: &pb.Value_List{List: &pb.List{Numbers: v}}}
	case bool:
		return &pb.Value{Value: &pb.Value_Flag{Flag: v}}
	case string:
		return &pb.Value{Value: &pb.Value_Text{Text: text(v)}}
	case *engine.Spec:
		return EncodeValue(v.Name)
	}
	return nil
}

// DecodeValue returns a float64, a []float64, a bool, a string, or nil for no value.
func DecodeValue(m *pb.Value) any {
	switch v := m.GetValue().(type) {
	case *pb.Value_Number:
		return v.Number
	case *pb.Value_List:
		return v.List.GetNumbers()
	case *pb.Value_Flag:
		return v.Flag
	case *pb.Value_Text:
		return v.Text
	}
	return nil
}

// text makes a string from outside, such as a unit in Latin-1, fit for a message.
func text(s string) string {
	return strings.ToValidUTF8(s, "\uFFFD")
}
