// Package pb is generated from plugins/proto, by protoc with protoc-gen-go and protoc-gen-go-grpc.
package pb

//go:generate protoc -I ../../proto --go_out=. --go-grpc_out=. --go_opt=module=github.com/pulsegraph/pulsegraph/plugins/internal/pb --go-grpc_opt=module=github.com/pulsegraph/pulsegraph/plugins/internal/pb pulsegraph/plugin/v1/plugin.proto
