//go:build unix

package main

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

// addPluginProtocol lists what the host tells a plugin that it starts: the handshake, and the schema.
func (l *nameList) addPluginProtocol(r *rig) {
	given := pluginEnvironment(r)
	for name, value := range given {
		switch {
		case name == "PULSEGRAPH_PLUGIN" || name == "PLUGIN_PROTOCOL_VERSIONS":
			l.add("plugin handshake", name, "=", value)
		case strings.HasPrefix(name, "PULSEGRAPH_") || name == "PLUGIN_UNIX_SOCKET_DIR":
			l.add("plugin environment", name)
		}
	}
	encoded, err := base64.StdEncoding.DecodeString(given["PULSEGRAPH_PLUGIN_SCHEMA"])
	r.must(err)
	var description descriptorpb.FileDescriptorProto
	r.must(proto.Unmarshal(encoded, &description))
	schema, err := protodesc.NewFile(&description, nil)
	if err != nil {
		r.Fatalf("PULSEGRAPH_PLUGIN_SCHEMA: %v", err)
	}
	for i := range schema.Services().Len() {
		l.addService(schema.Services().Get(i))
	}
	l.addMessages(schema.Messages())
	l.addEnums(schema.Enums())
	checkProtoFile(r, schema)
}

// pluginEnvironment returns the variables that a plugin is started with.
func pluginEnvironment(r *rig) map[string]string {
	r.write("spy", "#!/bin/sh\nenv > seen && mv seen spied\n")
	r.must(os.Chmod(filepath.Join(r.dir, "spy"), 0o700))
	r.retry("the host to start a plugin", func() error {
		cmd := exec.Command("pulsegraph", "plugin", "check", "./spy")
		cmd.Dir = r.dir
		cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "PULSEGRAPH_SIMD=off", "PULSEGRAPH_TOKEN=withheld"}
		_ = cmd.Run() // it fails, since the script does not shake hands
		_, err := os.Stat(filepath.Join(r.dir, "spied"))
		return err
	})
	given := map[string]string{}
	for line := range strings.Lines(string(r.read("spied"))) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		given[name] = value
	}
	return given
}

func (l *nameList) addService(s protoreflect.ServiceDescriptor) {
	message := func(m protoreflect.MessageDescriptor, streamed bool) string {
		if streamed {
			return "stream " + string(m.Name())
		}
		return string(m.Name())
	}
	for i := range s.Methods().Len() {
		m := s.Methods().Get(i)
		l.add("plugin call", m.FullName(), message(m.Input(), m.IsStreamingClient()), "gives", message(m.Output(), m.IsStreamingServer()))
	}
}

func (l *nameList) addMessages(messages protoreflect.MessageDescriptors) {
	for i := range messages.Len() {
		m := messages.Get(i)
		if m.IsMapEntry() {
			continue
		}
		l.add("plugin message", m.Name())
		for j := range m.Fields().Len() {
			f := m.Fields().Get(j)
			l.add("plugin message", m.Name(), "field", f.Name(), "=", f.Number(), fieldType(f))
		}
		l.addMessages(m.Messages())
		l.addEnums(m.Enums())
	}
}

func fieldType(f protoreflect.FieldDescriptor) string {
	name := f.Kind().String()
	switch {
	case f.IsMap():
		return fmt.Sprintf("map<%s, %s>", fieldType(f.MapKey()), fieldType(f.MapValue()))
	case f.Message() != nil:
		name = string(f.Message().Name())
	case f.Enum() != nil:
		name = string(f.Enum().Name())
	}
	switch {
	case f.IsList():
		return "repeated " + name
	case f.ContainingOneof() != nil:
		return name + " in oneof " + string(f.ContainingOneof().Name())
	}
	return name
}

func (l *nameList) addEnums(enums protoreflect.EnumDescriptors) {
	for i := range enums.Len() {
		e := enums.Get(i)
		for j := range e.Values().Len() {
			v := e.Values().Get(j)
			l.add("plugin enum", e.Name(), v.Name(), "=", v.Number())
		}
	}
}

// checkProtoFile compares the host's field numbers with those in the file that other languages
// generate their code from.
func checkProtoFile(r *rig, schema protoreflect.FileDescriptor) {
	text, err := os.ReadFile(filepath.Join(need.Root(r), "plugins", "proto", schema.Path()))
	r.must(err)
	for i := range schema.Messages().Len() {
		m := schema.Messages().Get(i)
		body := regexp.MustCompile(fmt.Sprintf(`(?ms)^message %s \{.*?^\}`, m.Name())).Find(text)
		for j := range m.Fields().Len() {
			f := m.Fields().Get(j)
			if declaration := fmt.Sprintf(" %s = %d;", f.Name(), f.Number()); !strings.Contains(string(body), declaration) {
				r.Errorf("%s: the message %s lacks the host's field%s", schema.Path(), m.Name(), declaration)
			}
		}
	}
}
