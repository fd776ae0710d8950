import { beforeAll, describe, expect, test } from '@jest/globals';
import { ALL_TOPICS } from '#libs/streams';
import { describeWith } from '#test/describe-with';
import { OPERATORS, render, SERVICES, validate } from '#test/manifests';

describeWith(['kubectl'], 'the Kubernetes manifests', () => {
  describe.each([
    ['dev', false],
    ['production', false],
    ['production', true],
  ])('%s (components: %s)', (overlay, withComponents) => {
    let all;
    beforeAll(() => (all = render(overlay, withComponents ? OPERATORS : [])));
    const ofKind = (...kinds) => all.filter(({ kind }) => kinds.includes(kind));

    test('fit the Kubernetes schemas', async () => {
      expect(all.length).toBeGreaterThan(35);
      await validate(all);
    });

    test('meet the restricted Pod Security profile, set resources, and hold no secret', () => {
      expect(ofKind('Secret')).toEqual([]);
      for (const { spec } of ofKind('Deployment', 'StatefulSet', 'Job')) {
        expect(spec.template.spec).toMatchObject({
          automountServiceAccountToken: false,
          enableServiceLinks: false,
          securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
          containers: [
            {
              securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
              resources: {
                requests: { cpu: expect.anything() },
                limits: { memory: expect.anything() },
              },
            },
          ],
        });
      }
    });

    test('give each Deployment three probes, a drain, spread, a budget and an autoscaler', () => {
      const names = [...SERVICES, 'gateway'].sort();
      for (const kind of ['Deployment', 'PodDisruptionBudget', 'HorizontalPodAutoscaler']) {
        expect(
          ofKind(kind)
            .map(({ metadata }) => metadata.name)
            .sort(),
        ).toEqual(names);
      }
      for (const { spec } of ofKind('Deployment').map(({ spec }) => spec.template)) {
        expect(spec.topologySpreadConstraints).not.toEqual([]);
        const wanted = ['startupProbe', 'livenessProbe', 'readinessProbe', 'lifecycle'];
        expect(Object.keys(spec.containers[0])).toEqual(expect.arrayContaining(wanted));
      }
    });

    test('have the services believe the gateway, and the gateway the ingress', () => {
      const valueOf = (name) => ofKind('ConfigMap').find(({ data }) => data[name]).data[name];
      const believed = [...valueOf('site.conf').matchAll(/set_real_ip_from (\S+);/g)];
      expect(believed.map(([, network]) => network)).toEqual(valueOf('TRUSTED_PROXIES').split(','));
    });

    test('expose only the public port, and create topics in one way', () => {
      const backends = ofKind('Ingress').flatMap(({ spec }) =>
        spec.rules.flatMap(({ http }) => http.paths),
      );
      expect(backends.map(({ backend }) => backend.service)).toEqual([
        { name: 'gateway', port: { name: 'public' } },
      ]);
      const settings = ofKind('ConfigMap').find(({ data }) => data.PUBLIC_URL).data;
      expect([
        settings.KAFKA_CREATE_TOPICS,
        ofKind('KafkaTopic')
          .map(({ spec }) => spec.topicName)
          .sort(),
      ]).toEqual(withComponents ? ['off', ALL_TOPICS.toSorted()] : [undefined, []]);
    });
  });
});
