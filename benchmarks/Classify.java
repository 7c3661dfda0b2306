import java.io.File;
import org.semanticweb.HermiT.Configuration;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.OWLClass;
import org.semanticweb.owlapi.model.OWLNamedIndividual;

/** Prints what HermiT finds in a file that imports nothing: each class's superclasses and each individual's types. */
public class Classify {
    public static void main(String[] arguments) throws Exception {
        var ontology = OWLManager.createOWLOntologyManager().loadOntologyFromOntologyDocument(new File(arguments[0]));
        var configuration = new Configuration();
        configuration.ignoreUnsupportedDatatypes = true;
        var reasoner = new Reasoner(configuration, ontology);
        var lines = new StringBuilder();
        for (OWLClass one : ontology.getClassesInSignature()) {
            if (!reasoner.isSatisfiable(one)) {
                lines.append("class," + one.getIRI() + ",http://www.w3.org/2002/07/owl#Nothing\n");
                continue;
            }
            var above = reasoner.getSuperClasses(one, false).getFlattened();
            above.addAll(reasoner.getEquivalentClasses(one).getEntities());
            for (OWLClass other : above) {
                lines.append("class," + one.getIRI() + "," + other.getIRI() + "\n");
            }
        }
        for (OWLNamedIndividual one : ontology.getIndividualsInSignature()) {
            for (OWLClass type : reasoner.getTypes(one, false).getFlattened()) {
                lines.append("type," + one.getIRI() + "," + type.getIRI() + "\n");
            }
        }
        System.out.print(lines);
    }
}
