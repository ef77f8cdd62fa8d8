package temporalserver

import (
	"time"

	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/primitives"
)

const clusterName = "active"

func staticConfig(persistence config.Persistence, ports map[primitives.ServiceName]int) *config.Config {
	frontend := address(ports[primitives.FrontendService])
	services := map[string]config.Service{}
	for name, port := range ports {
		services[string(name)] = config.Service{RPC: config.RPC{GRPCPort: port, BindOnIP: loopback}}
	}
	return &config.Config{
		Global:      config.Global{Membership: config.Membership{BroadcastAddress: loopback}},
		Persistence: persistence,
		Services:    services,
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10,
			MasterClusterName:        clusterName,
			CurrentClusterName:       clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{
				clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: frontend},
			},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		PublicClient:        config.PublicClient{HostPort: frontend},
	}
}

// staticHosts replaces membership by gossip, which after a crash would wait for the members of the last run.
func staticHosts(ports map[primitives.ServiceName]int) map[primitives.ServiceName]static.Hosts {
	hosts := map[primitives.ServiceName]static.Hosts{}
	for name, port := range ports {
		hosts[name] = static.SingleLocalHost(address(port))
	}
	return hosts
}

func dynamicConfig(cfg Config) dynamicconfig.StaticClient {
	settings := dynamicconfig.StaticClient{
		dynamicconfig.EnableServerVersionCheck.Key():     false,
		dynamicconfig.EnableEagerWorkflowStart.Key():     true,
		dynamicconfig.EnableActivityEagerExecution.Key(): true,
		dynamicconfig.WorkflowPauseEnabled.Key():         true,

		// One process gains nothing from partitions, and a task may wait in one that nobody polls.
		dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
		dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,

		// A shard lost while the database was away comes back in seconds, not in a minute.
		dynamicconfig.AcquireShardInterval.Key(): 2 * time.Second,
	}
	if cfg.CachedWorkflows != 0 {
		settings[dynamicconfig.HistoryCacheHostLevelMaxSize.Key()] = cfg.CachedWorkflows
	}
	// The machine is the only limit.
	for _, limit := range []dynamicconfig.GenericSetting{
		dynamicconfig.FrontendRPS,
		dynamicconfig.FrontendMaxNamespaceRPSPerInstance,
		dynamicconfig.FrontendMaxNamespaceVisibilityRPSPerInstance,
		dynamicconfig.FrontendMaxNamespaceNamespaceReplicationInducingAPIsRPSPerInstance,
		dynamicconfig.FrontendNamespaceReplicationInducingAPIsRPS,
		dynamicconfig.FrontendMaxConcurrentLongRunningRequestsPerInstance,
		dynamicconfig.FrontendPersistenceMaxQPS,
		dynamicconfig.HistoryRPS,
		dynamicconfig.HistoryPersistenceMaxQPS,
		dynamicconfig.TransferProcessorMaxPollRPS,
		dynamicconfig.TimerProcessorMaxPollRPS,
		dynamicconfig.VisibilityProcessorMaxPollRPS,
		dynamicconfig.AdminMatchingNamespaceToPartitionDispatchRate,
		dynamicconfig.AdminMatchingNamespaceTaskqueueToPartitionDispatchRate,
		dynamicconfig.MatchingRPS,
		dynamicconfig.MatchingPersistenceMaxQPS,
		dynamicconfig.VisibilityPersistenceMaxReadQPS,
		dynamicconfig.VisibilityPersistenceMaxWriteQPS,
	} {
		settings[limit.Key()] = 100_000
	}
	// The server caches a converted value by its address, so give each value one that stays.
	for key, value := range settings {
		settings[key] = []dynamicconfig.ConstrainedValue{{Value: value}}
	}
	return settings
}
