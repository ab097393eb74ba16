package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"go.yaml.in/yaml/v3"
)

var trainOptions = map[string]int{
	"--config": 1, "--config-dir": 1, "--config-name": 1, "--video-paths": 1, "--video-path-map": 2, "--prefix-map": 2,
}

type run struct {
	config
	settings
	*monitor
	dir        string
	signals    chan os.Signal
	firstEpoch int
}

func train(args []string) {
	flags, overrides := parseFlags(args, trainOptions, nil)
	path := last(flags["--config"])
	if len(overrides) > 0 && (strings.HasSuffix(overrides[0], ".yaml") || strings.HasSuffix(overrides[0], ".yml")) {
		path, overrides = overrides[0], overrides[1:]
	}
	if name := last(flags["--config-name"]); path == "" && name != "" {
		path = filepath.Join(last(flags["--config-dir"]), strings.TrimSuffix(name, ".yaml")+".yaml")
	}
	if path == "" {
		fmt.Println("Usage: sleap-nn train [OPTIONS] [OVERRIDES]...")
		return
	}
	document := map[string]any{}
	check(yaml.Unmarshal(must(os.ReadFile(path)), &document))
	for _, name := range setting(document, "defaults", []any{}) {
		if name != "_self_" {
			check(yaml.Unmarshal(must(os.ReadFile(filepath.Join(filepath.Dir(path), fmt.Sprint(name, ".yaml")))), &document))
		}
	}
	r := &run{config: document, signals: make(chan os.Signal, 1)}
	for _, text := range overrides {
		r.override(text)
	}
	if _, ok := r.get("model_config"); !ok {
		fmt.Println("No model config found!")
		os.Exit(1)
	}
	if _, ok := r.get("data_config.val_labels_path"); !ok && len(flags["--prefix-map"])+len(flags["--video-path-map"]) > 0 {
		raise("omegaconf.errors.ConfigAttributeError", "Key 'val_labels_path' is not in struct")
	}
	r.settings = setting(r.config, "stand_in", map[string]any{})
	logf(os.Stdout, "Input config:\n%s", must(yaml.Marshal(document)))
	r.load()
	publishPort := setting(r.config, "trainer_config.zmq.publish_port", 0)
	controllerPort := setting(r.config, "trainer_config.zmq.controller_port", 0)
	r.monitor = connect(publishPort, controllerPort)
	r.fit()
	r.work() // The final evaluation comes after train_end.
	r.save("metrics.val.0.npz", "metrics")
	r.save("metrics.val.0.json", `{"distance_metrics": {"avg": 0.78, "p90": 1.39}, "voc_metrics": {"oks_voc.mAP": 0.5}}`)
	for _, labels := range setting(r.config, "data_config.test_file_path", []any{}) {
		must(os.Stat(fmt.Sprint(labels)))
	}
	if r.text("fail", "") == "evaluation" {
		raise("RuntimeError", "the stand-in was told to crash in its evaluation")
	}
	logf(os.Stdout, "Finished training")
}

func (r *run) load() {
	if os.Getenv("SLURM_NTASKS") > "1" && os.Getenv("SLURM_NTASKS_PER_NODE") == "" {
		raise("RuntimeError", "You set --ntasks in your SLURM bash script, but this variable is not supported.")
	}
	for _, key := range []string{"data_config.train_labels_path", "data_config.val_labels_path"} {
		for _, labels := range setting(r.config, key, []any{}) {
			must(os.Stat(fmt.Sprint(labels)))
		}
	}
	if resume := setting(r.config, "trainer_config.resume_ckpt_path", ""); resume != "" {
		_, _ = fmt.Sscanf(string(must(os.ReadFile(resume))), "weights after epoch %d", &r.firstEpoch) // Other content starts at 1.
		r.firstEpoch++
	}
	if kind, message := r.failure(); kind != "" {
		raise(kind, "%s", message)
	}
	name := cmp.Or(setting(r.config, "trainer_config.run_name", ""), time.Now().Format("060102_150405")+".model.n=1")
	first := filepath.Join(setting(r.config, "trainer_config.ckpt_dir", "."), name)
	r.dir = first
	for n := 1; exists(filepath.Join(r.dir, "best.ckpt")); n++ {
		r.dir = fmt.Sprintf("%s-%d", first, n)
	}
	r.save("initial_config.yaml", string(must(yaml.Marshal(r.config))))
	r.save("training_config.yaml", string(must(yaml.Marshal(r.config))))
	r.save("argv.json", string(must(json.Marshal(os.Args[1:]))))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (r *run) save(name, content string) {
	if setting(r.config, "trainer_config.save_ckpt", false) {
		check(os.MkdirAll(r.dir, 0o777))
		check(os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o666))
	}
}

func (r *run) fit() {
	signal.Notify(r.signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Reset()
	r.publish("train_begin", `null,"wandb_url":null`)
	log := "epoch,train/loss,val/loss,learning_rate,train/time,val/time\r\n"
	epochs := setting(r.config, "trainer_config.max_epochs", 2)
	for epoch, stopped := r.firstEpoch, false; epoch < epochs && !stopped; epoch++ {
		r.publish("epoch_begin", `null,"epoch":%d`, epoch)
		if r.text("freeze", "") != "" && epoch == epochs-1 {
			<-r.signals
			os.Exit(0)
		}
		loss := float64(setting(r.config, "stand_in.loss_factor", 1)) / float64(epoch+2)
		for batch := 0; !stopped && (batch < r.batches() || (r.hold() && epoch == epochs-1)); batch++ {
			stopped = r.batch(epoch, batch, loss)
		}
		log += fmt.Sprintf("%d,,%g,0.0001,,1.5\r\n", epoch, 1.5*loss)
		r.save("training_log.csv", log)
		r.save("best.ckpt", fmt.Sprintf("weights after epoch %d\n", epoch))
		if setting(r.config, "trainer_config.model_ckpt.save_last", false) {
			r.save("last.ckpt", fmt.Sprintf("weights after epoch %d\n", epoch))
		}
		r.draw(epoch)
		r.publish(`epoch_end`, `{"loss":%g,"val/loss":%g,"val/time":1.5,"eval/val/mOKS":NaN},"epoch":%d`, loss, 1.5*loss, epoch)
		logf(os.Stdout, "Epoch %d done", epoch)
	}
	r.publish("train_end", "null")
	if !setting(r.config, "trainer_config.keep_viz", false) {
		check(os.RemoveAll(filepath.Join(r.dir, "viz")))
	}
}

func (r *run) batch(epoch, batch int, loss float64) (stopped bool) {
	r.publish("batch_start", `null,"batch":%d`, batch)
	r.work()
	if setting(r.config, "trainer_config.enable_progress_bar", true) {
		fmt.Printf("\rEpoch %d: |██▌ | %d/%d [loss=%.3g]", epoch, batch+1, r.batches(), loss)
	}
	r.publish("batch_end", `{"loss":%g},"epoch":%d,"batch":%d`, loss, epoch, batch)
	select {
	case sig := <-r.signals:
		if sig == syscall.SIGTERM {
			os.Exit(0)
		}
		check(os.RemoveAll(r.dir))
		raise("KeyboardInterrupt", "")
	default:
	}
	return r.stopRequested()
}
