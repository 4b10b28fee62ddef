package ranking

import "github.com/pulsegraph/pulsegraph/engine"

// Metric is a way to score an output. The names are those of the metrics node's fields.
type Metric struct {
	Name, Title string

	format    string // of a value in a table
	lowerWins bool
	of        func(*trial) float64
}

var (
	snrGain     = Metric{"snr_gain", "gain (dB)", "%+.2f", false, func(t *trial) float64 { return t.gain }}
	correlation = Metric{"correlation", "correlation", "%.4f", false, func(t *trial) float64 { return t.clean.Correlation }}
	snrVsNoisy  = Metric{"snr_vs_noisy", "SNR vs noisy (dB)", "%.2f", false, func(t *trial) float64 { return t.noisy.SNR }}

	allMetrics = []Metric{
		{"snr", "SNR out (dB)", "%.2f", false, func(t *trial) float64 { return t.clean.SNR }},
		snrGain,
		{"psnr", "PSNR (dB)", "%.2f", false, func(t *trial) float64 { return t.clean.PSNR }},
		{"mse", "MSE", "%.3g", true, func(t *trial) float64 { return t.clean.MSE }},
		{"rmse", "RMSE", "%.3g", true, func(t *trial) float64 { return t.clean.RMSE }},
		{"mae", "MAE", "%.3g", true, func(t *trial) float64 { return t.clean.MAE }},
		{"prd", "PRD (%)", "%.2f", true, func(t *trial) float64 { return t.clean.PRD }},
		correlation,
		snrVsNoisy,
		{"psnr_vs_noisy", "PSNR vs noisy (dB)", "%.2f", false, func(t *trial) float64 { return t.noisy.PSNR }},
	}
)

// MetricNames lists the metrics.
func MetricNames() []string {
	var names []string
	for _, m := range allMetrics {
		names = append(names, m.Name)
	}
	return names
}

// FindMetric returns the metric of that name.
func FindMetric(name string) (Metric, error) {
	for _, m := range allMetrics {
		if m.Name == name {
			return m, nil
		}
	}
	return Metric{}, engine.Unknown("metric", name, MetricNames())
}
